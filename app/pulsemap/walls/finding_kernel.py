"""The hot loops of looking for walls."""

import numpy as np

from pulsemap.core.arrays import Floats, Mask
from pulsemap.core.kernels import kernel, part
from pulsemap.core.peaks import parabolic_offset

_parabolic_offset = part(parabolic_offset)


@kernel
def sample_columns(picture: Floats, rows: Floats, columns: np.ndarray, out: Floats) -> None:
    """Fills `out` with the picture at fractional `rows`, both (point, column). Past an edge, the edge repeats."""
    last = picture.shape[0] - 1
    for point in range(rows.shape[0]):
        for at in range(columns.size):
            row = rows[point, at]
            row = min(row, last) if row > 0 else 0.0
            upper, column = int(row), columns[at]
            above, below = (
                float(picture[upper, column]),
                float(picture[min(upper + 1, last), column]),
            )
            out[point, at] = above + (row - upper) * (below - above)


@kernel
def steepest_points(
    slope: Floats, allowed: Mask, first: np.ndarray, last: np.ndarray, out: Floats
) -> None:
    """Fills `out` (column) with the fractional row of a peak of `slope` (row, column), or with NaN.

    It is the peak nearest to the `first` row. If that is not `allowed`, it is the next one up to `last` that is.
    """
    rows = slope.shape[0]
    for column in range(slope.shape[1]):
        values, row = slope[:, column], first[column]
        while 0 < row < rows - 1 and max(values[row - 1], values[row + 1]) > values[row]:
            row += 1 if values[row + 1] > values[row - 1] else -1
        for later in range(max(row, 1), min(last[column] + 1, rows - 1)):
            if allowed[later, column] and values[later] >= max(
                values[later - 1], values[later + 1]
            ):
                row = later
                break
        out[column] = np.nan
        if 0 < row < rows - 1:
            before, peak, after = values[row - 1], values[row], values[row + 1]
            out[column] = row + _parabolic_offset(before, peak, after, 1e-12)


@kernel
def best_moves(score: Floats, cost: Floats) -> np.ndarray:
    """(column, row), like `score`: the best row in a column for a path that comes from that row in the one before.

    Dynamic programming from the last column back. `cost` is that of each move, from the furthest up to the furthest
    down.
    """
    (columns, rows), most = score.shape, cost.size // 2
    choices, best, total = np.empty(score.shape, np.int64), np.empty(rows), np.empty(rows)
    for column in range(columns - 1, -1, -1):
        choice = choices[column]
        for row in range(rows):
            total[row] = score[column, row] + (best[row] if column < columns - 1 else 0.0)
            best[row], choice[row] = -np.inf, row
        for move in range(
            -most, most + 1
        ):  # rows innermost, unsigned and with no branch, so that they vectorise
            price = cost[move + most]
            for row in range(max(-move, 0), rows - max(move, 0)):
                at, value = np.uint32(row), total[np.uint32(row + move)] - price
                better = value > best[at]
                best[at], choice[at] = (
                    value if better else best[at],
                    row + move if better else choice[at],
                )
    return choices
