"""Tables of numbers as text: `grid` finds the cells, `columns` their meaning, and `reader` what they make."""
