import numpy as np
import pytest

from refpts_cli.equilibrium.status_schemes import SCHEMES


@pytest.mark.parametrize(("btrg", "soft_limit"), [(300, 200), (500, 250)])
def test_new_zealands_soft_limit_is_the_higher_of_half_btrg_and_a_fifth_of_b0(btrg, soft_limit):
    scheme = SCHEMES["nz"]
    points = {"btrg": np.array(btrg), "b0": np.array(1000), "fbrp": np.array(0.2)}
    ssb = np.array([soft_limit / 2 - 1, soft_limit / 2, soft_limit - 1, soft_limit])
    zones = [scheme.zones[number] for number in scheme.zone_numbers(ssb, np.zeros(4), points)]
    assert zones == ["collapsed", "depleted", "depleted", "below-target"]
