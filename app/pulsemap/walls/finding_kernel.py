"""The hot loops of looking for walls."""

import numpy as np

from pulsemap.core.arrays import Floats, Mask
from pulsemap.core.kernels import kernel, part
from pulsemap.core.peaks import parabolic_offset

_parabolic_offset = part(parabolic_offset)


@kernel
def sample_columns(picture: Floats, rows: Floats, columns: np.ndarray, out: Floats) -> None:
    """Interpolate a picture linearly down its columns. Past an edge, the edge repeats.

    Parameters
    ----------
    picture : ndarray (row, any column)
    rows : ndarray (point, column)
        Fractional rows at which to read.
    columns : ndarray (column,) of int
        The picture's column for each column of `rows`.
    out : ndarray (point, column)
        Is filled with the values.
    """
    last = picture.shape[0] - 1
    for point in range(rows.shape[0]):
        for at in range(columns.size):
            row = rows[point, at]
            row = min(row, last) if row > 0 else 0.0
            upper = int(row)
            column = columns[at]
            above = float(picture[upper, column])
            below = float(picture[min(upper + 1, last), column])
            out[point, at] = above + (row - upper) * (below - above)


@kernel
def steepest_points(
    slope: Floats, allowed: Mask, first: np.ndarray, last: np.ndarray, out: Floats
) -> None:
    """Find one peak of the slope in each column.

    It is the peak that is reached by climbing from the `first` row. If that is not allowed, it is
    the next one up to `last` that is, if there is any.

    Parameters
    ----------
    slope, allowed : ndarray (row, column)
        The slope, and whether a peak may lie there.
    first, last : ndarray (column,) of int
        The rows at which the search starts and ends.
    out : ndarray (column,)
        Is filled with the peak's fractional row, or with NaN if that is at either end.
    """
    rows = slope.shape[0]
    for column in range(slope.shape[1]):
        values = slope[:, column]
        row = first[column]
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
    """Find the paths of most score, by dynamic programming from the last column back.

    Parameters
    ----------
    score : ndarray (column, row)
        What a path gains by passing through each place.
    cost : ndarray (2 most + 1,)
        Of each move between columns, from `most` rows up to `most` rows down.

    Returns
    -------
    ndarray (column, row) of int
        The best row in a column, for a path that comes from that row in the column before.
    """
    columns, rows = score.shape
    most = cost.size // 2
    choices = np.empty(score.shape, np.int64)
    best = np.empty(rows)
    total = np.empty(rows)
    for column in range(columns - 1, -1, -1):
        choice = choices[column]
        for row in range(rows):
            total[row] = score[column, row] + (best[row] if column < columns - 1 else 0.0)
            best[row] = -np.inf
            choice[row] = row
        # The rows are innermost, unsigned and without a branch, so that they vectorise.
        for move in range(-most, most + 1):
            price = cost[move + most]
            for row in range(max(-move, 0), rows - max(move, 0)):
                at = np.uint32(row)
                value = total[np.uint32(row + move)] - price
                better = value > best[at]
                best[at], choice[at] = (
                    value if better else best[at],
                    row + move if better else choice[at],
                )
    return choices
