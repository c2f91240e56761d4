import numpy as np
import pytest

from refpts_cli.numerics.statistics import quantiles


@pytest.mark.parametrize("count", [1, 2, 7, 40, 1999, 2000, 2001])
@pytest.mark.parametrize("levels", [[0, 0.025, 0.5, 0.95, 1], [0], [0.05], [0.5], [1]])
def test_quantiles_are_numpys(count, levels):
    values = np.random.default_rng(1).lognormal(size=(3, count))
    assert quantiles(values, levels) == pytest.approx(np.quantile(values, levels, axis=-1).T)
