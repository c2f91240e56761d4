"""The Blim methods that need only the pairs (van Deurs et al. 2021). Each gives a value per replicate."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Parameters
from refpts_cli.recruitment.fit import solve
from refpts_cli.recruitment.pairs import Sample
from refpts_cli.settings.stock_keys import Recruitment


def ricker_position(share: float) -> float:
    """The x = beta S at which the Ricker curve, x exp(1 - x) of its maximum, has risen to this share."""
    return float(find_root(lambda x: x * np.exp(1 - x) - share, np.zeros(1), np.ones(1))[0])


@dataclass(frozen=True)
class Threshold:
    meaning: str
    measure: Callable[[Sample, Parameters], Array]  # [replicate, 1], given the fitted curve's parameters
    curve: str | None = None

    def estimate(self, sample: Sample, options: Recruitment) -> Array:
        parameters = solve(CURVES[self.curve], sample, options).parameters if self.curve else {}
        return self.measure(sample, parameters)[:, 0]


def _lowest_with_good_recruitment(level: float, sample: Sample, _: Parameters) -> Array:
    recruits = sample.pairs.recruits
    order = np.argsort(recruits)
    drawn = sample.counts[:, order].cumsum(axis=1)
    # The quantile lies between two neighbours in rank, so to reach it is to reach the upper one.
    rank = np.ceil(level * (sample.size - 1) - 1e-9)
    good = recruits >= recruits[order][(drawn > rank).argmax(axis=1)][:, None]
    return sample.lowest(np.where(good, sample.pairs.ssb, np.inf))


def _share_of_maximum(product: float, sample: Sample, p: Parameters) -> Array:
    """The SSB at which beta S is `product`, and at most the highest observed."""
    return np.minimum(product / np.maximum(p["beta"], 1e-300), sample.highest(sample.pairs.ssb))


def _breakpoint(sample: Sample, p: Parameters) -> Array:
    return np.reshape(p["beta"], (-1, 1))


THRESHOLDS = {
    "p50": Threshold("the lowest SSB with at least median recruitment", partial(_lowest_with_good_recruitment, 0.5)),
    "p80": Threshold("the lowest SSB with recruitment in the top fifth", partial(_lowest_with_good_recruitment, 0.8)),
    "hockey-stick": Threshold("the breakpoint", _breakpoint, "hockey-stick"),
    "conditioned-hockey-stick": Threshold(
        "the breakpoint, at 10 to 30% of B0", _breakpoint, "conditioned-hockey-stick"
    ),
    "rk83": Threshold("83% of the Ricker curve's maximum", partial(_share_of_maximum, ricker_position(0.83)), "ricker"),
    "bh51": Threshold("51% of the Beverton-Holt maximum", partial(_share_of_maximum, 0.51 / 0.49), "beverton-holt"),
    "bloss": Threshold("the lowest SSB of the pairs", lambda sample, _: sample.lowest(sample.pairs.ssb)),
    "bmax20": Threshold("20% of the highest SSB", lambda sample, _: 0.2 * sample.highest(sample.pairs.ssb)),
}


def implied_steepness(breakpoint: Array, highest_ssb: Array) -> Array:
    """The hockey stick's recruitment at a fifth of the highest SSB, over that at the highest."""
    return np.minimum(0.2 * highest_ssb, breakpoint) / np.minimum(highest_ssb, breakpoint)
