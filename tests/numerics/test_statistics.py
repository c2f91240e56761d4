import numpy as np
import pytest

from refpts_cli.numerics.statistics import quantiles


@pytest.mark.parametrize("count", [1, 2, 7, 40])
def test_quantiles_are_numpys(count):
    values = np.random.default_rng(1).lognormal(size=(3, count))
    levels = [0, 0.025, 0.5, 0.95, 1]
    assert quantiles(values, levels) == pytest.approx(np.quantile(values, levels, axis=-1).T)
