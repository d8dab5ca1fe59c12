"""What the commands do: opening, saving, exporting, studies and help."""
