"""Tables of numbers.

`text` and `workbook` find the cells, `instruments` and `grid` the header and the numbers, `columns` their meaning,
`table` the series in SI units, and `reader` what they make.
"""
