import numpy as np
import pytest

from refpts_cli.numerics.minimisation import minimise


def test_each_problem_reaches_its_own_minimum_or_its_bound():
    centres = np.array([[0.5, -1], [5, 0.2]])

    def objective(x, rows):
        offset = x - centres[rows, None]
        return np.cosh(offset).sum(axis=-1) + 0.3 * offset[..., 0] * offset[..., 1] * (
            rows[:, None] == 0
        )

    found, _ = minimise(objective, np.zeros((2, 2)), np.full(2, -2.0), np.full(2, 2.0))
    assert found == pytest.approx(np.array([[0.5, -1], [2, 0.2]]), abs=1e-6)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("room", [0, 1e-9, 1e-5, 5e-3, 0.5])
def test_a_search_does_not_stall_just_short_of_a_bound(side, room):
    """The valley y = x falls towards x = 5, and leaves the bounds at x = 1."""

    def objective(points, _problems):
        x, y = side * points[..., 0], side * points[..., 1]
        return 100 * (y - x) ** 2 + (x - 5) ** 2

    start = side * np.array([[1 - room, 1.001]])
    found, _ = minimise(objective, start, np.array([-1.0, -9]), np.array([1.0, 9]))
    assert side * found == pytest.approx(np.array([[1, 1]]), abs=1e-6)
