"""The Blim methods that need only stock-recruit pairs. Each gives tonnes of SSB per replicate.

Source: van Deurs et al. (2021), doi:10.1111/faf.12503.
"""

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
    """Return the beta S at which the Ricker curve has risen to this share of its maximum.

    With x = beta S the share is x exp(1 - x), and the rising limb is x < 1.
    """

    def excess(beta_ssb: Array) -> Array:
        return beta_ssb * np.exp(1 - beta_ssb) - share

    return float(find_root(excess, np.zeros(1), np.ones(1))[0])


@dataclass(frozen=True)
class Threshold:
    """A method that reads Blim from the pairs, or from a curve fitted to them."""

    meaning: str
    # Gives Blim [replicate, 1] from a sample and the parameters of the curve fitted to it.
    measure: Callable[[Sample, Parameters], Array]
    curve: str | None = None  # the name of the curve to fit, if the method needs one

    def estimate(self, sample: Sample, options: Recruitment) -> Array:
        """Return Blim [replicate], fitting the method's curve to each replicate if it has one."""
        parameters: Parameters = {}
        if self.curve:
            parameters = solve(CURVES[self.curve], sample, options).parameters
        return self.measure(sample, parameters)[:, 0]


def _lowest_ssb_with_good_recruitment(level: float, sample: Sample, _: Parameters) -> Array:
    """Return the lowest SSB whose recruitment is at or above this quantile of recruitment."""
    recruits = sample.pairs.recruits
    order = np.argsort(recruits)
    cumulative_counts = sample.counts[:, order].cumsum(axis=1)
    # The quantile lies between two neighbours in rank, so to reach it is to reach the upper one.
    rank = np.ceil(level * (sample.size - 1) - 1e-9)
    least_good_recruitment = recruits[order][(cumulative_counts > rank).argmax(axis=1)]
    is_good = recruits >= least_good_recruitment[:, None]
    return sample.lowest(np.where(is_good, sample.pairs.ssb, np.inf))


def _ssb_at(beta_ssb: float, sample: Sample, parameters: Parameters) -> Array:
    """Return the SSB at which beta S has this value, and at most the highest observed."""
    ssb = beta_ssb / np.maximum(parameters["beta"], 1e-300)
    return np.minimum(ssb, sample.highest(sample.pairs.ssb))


def _breakpoint(_: Sample, parameters: Parameters) -> Array:
    return np.reshape(parameters["beta"], (-1, 1))


def _lowest_ssb(sample: Sample, _: Parameters) -> Array:
    return sample.lowest(sample.pairs.ssb)


def _fifth_of_highest_ssb(sample: Sample, _: Parameters) -> Array:
    return 0.2 * sample.highest(sample.pairs.ssb)


THRESHOLDS = {
    "p50": Threshold(
        "the lowest SSB with at least median recruitment",
        partial(_lowest_ssb_with_good_recruitment, 0.5),
    ),
    "p80": Threshold(
        "the lowest SSB with recruitment in the top fifth",
        partial(_lowest_ssb_with_good_recruitment, 0.8),
    ),
    "hockey-stick": Threshold(
        "the breakpoint of the segmented regression", _breakpoint, curve="hockey-stick"
    ),
    "conditioned-hockey-stick": Threshold(
        "the breakpoint of a segmented regression that is constrained to 10 to 30% of B0",
        _breakpoint,
        curve="conditioned-hockey-stick",
    ),
    "rk83": Threshold(
        "the SSB at which the Ricker model gives 83% of its maximum recruitment",
        partial(_ssb_at, ricker_position(0.83)),
        curve="ricker",
    ),
    # Beverton and Holt's curve has a share q of its maximum where beta S = q / (1 - q).
    "bh51": Threshold(
        "the SSB at which the Beverton-Holt model gives 51% of its maximum recruitment",
        partial(_ssb_at, 0.51 / 0.49),
        curve="beverton-holt",
    ),
    "bloss": Threshold("the lowest SSB in the stock-recruitment data", _lowest_ssb),
    "bmax20": Threshold(
        "20% of the highest SSB in the stock-recruitment data", _fifth_of_highest_ssb
    ),
}


def implied_steepness(breakpoint: Array, highest_ssb: Array) -> Array:
    """Return a hockey stick's recruitment at 20% of the highest SSB, over that at the highest."""
    return np.minimum(0.2 * highest_ssb, breakpoint) / np.minimum(highest_ssb, breakpoint)
