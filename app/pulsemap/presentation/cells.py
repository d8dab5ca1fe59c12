"""One cell of a table, as a file or the clipboard gets it."""

Cell = str | float | None
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def as_cell(value: Cell) -> Cell:
    """An apostrophe keeps a spreadsheet from running text, such as a file's name, as a formula."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(FORMULA_STARTS) else value
    return f"{value:.12g}" if isinstance(value, float) else value
