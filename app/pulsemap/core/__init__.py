"""What every package uses: errors, units, array types, progress, safe writing and kernel support."""
