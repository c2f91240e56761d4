"""A simulated biology that stands in for the one that Cadigan (2013) used and did not publish.

His hockey stick's Fmsy always equalled Fmax, so his Tables 2 and 3 give the true Fmsy over Fmax:
0.645 under Beverton-Holt, 0.910 under Ricker and 0.833 under the mixture. The values here were
chosen by least squares to give those ratios, which they do to 1%. They describe no real stock.

Source: doi:10.1093/icesjms/fss183.
"""

import numpy as np

from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import mean_schedule
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.equilibrium.selectivity import logistic_selectivity

_AGES = np.arange(3, 14)
_FBAR_AGES = (5, 10)
_M = 0.3515
_FULL_WEIGHT = 37.92  # kg
_GROWTH = 0.09057  # von Bertalanffy's K
# The slope and the age at 50% of two logistic curves.
_MATURITY = (2.722, 4.262)
_SELECTIVITY = (0.881, 3.138)


def calibrated_schedule() -> Schedule:
    """Return the biology and selectivity at age, with no plus group and no discards."""
    weight = _FULL_WEIGHT * (1 - np.exp(-_GROWTH * _AGES)) ** 3
    by_age = {
        "m": _M,
        "maturity": logistic_selectivity(_AGES, _MATURITY),
        "f": logistic_selectivity(_AGES, _SELECTIVITY),
        "stock_weight": weight,
        "catch_weight": weight,
        "landings_weight": weight,
        "landed_fraction": 1,
        "f_before_spawning": 0,
        "m_before_spawning": 0,
        "numbers": 1,
        "catch_numbers": 1,
    }
    tables = {name: np.full((1, len(_AGES)), values, float) for name, values in by_age.items()}
    only_year = np.array([0])
    at_age = AtAge.plain(only_year, _AGES, _FBAR_AGES, plus_group=False, **tables)
    return mean_schedule(at_age, only_year, only_year)
