"""What every package uses: errors, units, array types, progress, files and kernel support."""
