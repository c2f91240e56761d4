import numpy as np
import pytest

from refpts_cli.projection import monte_carlo


@pytest.mark.parametrize("iterations", [100, 1000])
def test_the_stated_error_of_a_probability_is_the_binomial(iterations):
    rng = np.random.default_rng(1)
    events = rng.random((1, 2000, iterations)) < 0.3  # 2000 independent cases
    errors = [
        monte_carlo.with_noise(case).monte_carlo_se for case in monte_carlo.probability(events)
    ]
    assert np.mean(np.square(errors)) == pytest.approx(0.3 * 0.7 / iterations, rel=0.02)
