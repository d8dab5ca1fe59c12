from itertools import product

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from pulsemap.walls.finding_kernel import best_moves, sample_columns


def test_columns_are_sampled_as_scipy_samples_them():
    rng = np.random.default_rng(0)
    picture, rows, columns = (
        rng.normal(size=(9, 6)),
        rng.uniform(-3, 12, (40, 3)),
        np.array([5, 0, 2]),
    )
    rows[0] = 0, 8, 4
    found = np.empty(rows.shape)
    sample_columns(picture, rows, columns, found)
    assert found == pytest.approx(
        map_coordinates(picture, np.broadcast_arrays(rows, columns), order=1, mode="nearest")
    )


@pytest.mark.parametrize("start", [0, 3, 5])
def test_the_path_is_the_best_of_all_that_there_are(start):
    score, cost = (
        np.random.default_rng(start).normal(size=(4, 6)),
        np.array([0.9, 0.2, 0.0, 0.3, 0.7]),
    )

    def worth(path):
        moves = np.diff([start, *path])
        return (
            score[range(4), path].sum() - cost[moves + 2].sum()
            if np.abs(moves).max() <= 2
            else -np.inf
        )

    path = [start]
    for choice in best_moves(score, cost):
        path.append(choice[path[-1]])
    assert tuple(path[1:]) == max(product(range(6), repeat=4), key=worth)
