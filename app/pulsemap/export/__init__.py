"""Results as files: the result document, tables and figures.

The analysis is in SI units. Lengths become millimetres here.
"""
