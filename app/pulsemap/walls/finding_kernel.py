"""The hot loops of looking for walls."""

import numpy as np

from pulsemap.arrays import Floats
from pulsemap.kernels import kernel


@kernel
def sample_columns(picture: Floats, rows: Floats, columns: np.ndarray, out: Floats) -> None:
    """Fills `out` with the picture at fractional `rows`, both (point, column). Past an edge, the edge repeats."""
    last = picture.shape[0] - 1
    for point in range(rows.shape[0]):
        for at in range(columns.size):
            row = rows[point, at]
            row = min(row, last) if row > 0 else 0.0
            upper, column = int(row), columns[at]
            above, below = float(picture[upper, column]), float(picture[min(upper + 1, last), column])
            out[point, at] = above + (row - upper) * (below - above)


@kernel
def best_moves(score: Floats, cost: Floats, total: Floats, choices: np.ndarray) -> None:
    """Dynamic programming from the last column back. `score`, `total` and `choices` are (column, row).

    `cost` is that of each move between columns, from the furthest up to the furthest down. `total` comes as zeros with
    one more column. `choices[c, r]` becomes the best row in column c for a path that comes from row r before it.
    """
    last, most = score.shape[1] - 1, cost.size // 2
    for column in range(score.shape[0] - 1, -1, -1):
        for row in range(last + 1):
            total[column + 1, row] += score[column, row]
        for row in range(last + 1):
            best, choice = -np.inf, row
            for reached in range(max(row - most, 0), min(row + most, last) + 1):
                value = total[column + 1, reached] - cost[reached - row + most]
                if value > best:
                    best, choice = value, reached
            total[column, row], choices[column, row] = best, choice
