"""Tables of numbers.

`text` and `workbook` find the cells, `instruments` and `grid` the header and the numbers, and
`columns` their meaning. `table` makes series in SI units, with `gaps` filling in missing values,
and `reader` makes a scan, signals or a static test of those.
"""
