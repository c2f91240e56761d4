"""The state-space model's negative log densities, each for one transition or observation.

A formula takes its inputs by name, and `xp`, the module whose `exp` and `log` it must use. That is
numpy to evaluate the formula, or casadi to differentiate it. These inputs describe fish, and each
is a list by age:

- `log_n`, `log_f` and `m`: log numbers at the start of the year, log F, and M.
- `fished`: 1, or 0 for an age that has no F.
- `f_share` and `m_share`: the shares of the year's F and M that have acted so far.
- `weight`: what one fish counts for in the sum over ages.

In a transition, `now` is the new state and `before` is that of the year before.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from refpts_cli.data.observations import Measure
from refpts_cli.data.stock import Number, caught_fraction, surviving_to_spawn
from refpts_cli.recruitment.curves.base import Curve, Scales

# A formula's inputs by name: one Number each, or a list of them.
Inputs = dict[str, Any]
# Begins the names of the inputs that describe the next younger observation.
YOUNGER = "younger_"

_HALF_LOG_2PI = math.log(2 * math.pi) / 2
_CORNER_WIDTH = 0.05  # over this share of the breakpoint, a hockey stick's corner is rounded


def normal(residual: Number, log_sd: Number, xp: Any) -> Number:
    """Return the negative log density of a normal residual."""
    return _HALF_LOG_2PI + log_sd + (residual * xp.exp(-log_sd)) ** 2 / 2


def _given_neighbour(score: Number, neighbour: Number, rho: Number, xp: Any) -> Number:
    """Return the negative log density of a standard normal score, given a correlated one.

    The score is then normal, with the mean rho times its neighbour and the variance 1 - rho^2.
    """
    return normal(score - rho * neighbour, xp.log1p(-(rho**2)) / 2, xp)


def _f_at_age(inputs: Inputs, xp: Any) -> list[Number]:
    ages = zip(inputs["fished"], inputs["log_f"], strict=True)
    return [fished * xp.exp(log_f) for fished, log_f in ages]


def log_surviving(inputs: Inputs, xp: Any) -> Number:
    """Return log sum(weight N exp(-F f_share - M m_share)), over ages.

    With suitable shares and weights the sum is a cohort's survivors, the SSB or a survey's fish.
    """
    ages = list(
        zip(
            inputs["log_n"],
            _f_at_age(inputs, xp),
            inputs["m"],
            inputs["f_share"],
            inputs["m_share"],
            inputs["weight"],
            strict=True,
        )
    )
    if len(ages) == 1:
        # The same, without the round trip through exp and log that derivatives would follow.
        log_n, f, m, f_share, m_share, weight = ages[0]
        return log_n - f * f_share - m * m_share + xp.log(weight)
    amounts = [
        weight * xp.exp(log_n) * surviving_to_spawn(f, m, f_share, m_share, xp)
        for log_n, f, m, f_share, m_share, weight in ages
    ]
    return xp.log(sum(amounts))


def log_caught(inputs: Inputs, xp: Any) -> Number:
    """Return the log of Baranov's catch, N F / Z (1 - exp(-Z)).

    One age's catch is in numbers. That of several ages is summed by `weight`.
    """
    rates = zip(_f_at_age(inputs, xp), inputs["m"], strict=True)
    fractions = [caught_fraction(f, f + m, xp.exp(-f - m)) for f, m in rates]
    if len(fractions) == 1:
        return inputs["log_n"][0] + xp.log(fractions[0])
    ages = zip(inputs["log_n"], fractions, inputs["weight"], strict=True)
    return xp.log(sum(xp.exp(log_n) * fraction * weight for log_n, fraction, weight in ages))


def log_fishable(inputs: Inputs, xp: Any) -> Number:
    """Return `log_surviving` with each age also weighted by its share of the sum of F."""
    f_at_age = _f_at_age(inputs, xp)
    ages = zip(inputs["weight"], f_at_age, strict=True)
    weights = [weight * f / sum(f_at_age) for weight, f in ages]
    return log_surviving(inputs | {"weight": weights}, xp)


def survival(inputs: Inputs, xp: Any) -> Number:
    """Return the negative log density of log N, which is normal around last year's survivors."""
    return normal(inputs["now"] - log_surviving(inputs, xp), inputs["log_sd"], xp)


class RoundedCorner:
    """A stand-in for `xp` with a smooth `fmin`: at a kink the Laplace approximation would jump."""

    def __init__(self, xp: Any) -> None:
        self.xp = xp

    def __getattr__(self, name: str) -> Any:
        return getattr(self.xp, name)

    def fmin(self, value: Number, corner: Number) -> Number:
        """Return a smooth form of the lesser of two positive numbers."""
        return value * (1 + (value / corner) ** (1 / _CORNER_WIDTH)) ** -_CORNER_WIDTH


@dataclass(frozen=True)
class RecruitmentDensity:
    """The formula for log recruitment, which is normal around the curve, with no bias correction.

    The input `curve` holds the curve's working parameters, and the fish are the spawners.
    """

    curve: Curve
    scales: Scales

    def expected(self, inputs: Inputs, xp: Any) -> Number:
        """Return the mean of log recruitment."""
        curve = self.curve
        parameters = curve.natural(inputs["curve"], self.scales, xp) if curve.stationary else {}
        ssb = xp.exp(log_surviving(inputs, xp)) if curve.uses_ssb else 0.0
        return curve.log_expected(parameters, ssb, inputs["before"], RoundedCorner(xp))

    def __call__(self, inputs: Inputs, xp: Any) -> Number:
        return normal(inputs["now"] - self.expected(inputs, xp), inputs["log_sd"], xp)


@dataclass(frozen=True)
class FishingWalk:
    """The formula for a year's step in the log F states, which is multivariate normal.

    With a "constant" correlation any two states correlate by rho, and otherwise by rho^|i - j|.
    The input `correlation` is arctanh(rho), and is zero where the states are independent.
    """

    correlation: str  # none, constant or ar1

    def __call__(self, inputs: Inputs, xp: Any) -> Number:
        states = zip(inputs["now"], inputs["before"], inputs["log_sd"], strict=True)
        scores = [(now - before) * xp.exp(-log_sd) for now, before, log_sd in states]
        rho = xp.tanh(inputs["correlation"])
        log_sds = sum(inputs["log_sd"])
        if self.correlation != "constant":
            chain = sum(
                _given_neighbour(score, neighbour, rho, xp) for neighbour, score in pairwise(scores)
            )
            return log_sds + normal(scores[0], 0, xp) + chain

        # The correlation matrix has one eigenvalue 1 + (n - 1) rho, and the others are 1 - rho.
        count = len(scores)
        eigenvalue = 1 + (count - 1) * rho
        log_determinant = (count - 1) * xp.log(1 - rho) + xp.log(eigenvalue)
        squares = sum(score**2 for score in scores)
        quadratic_form = (squares - rho / eigenvalue * sum(scores) ** 2) / (1 - rho)
        return log_sds + count * _HALF_LOG_2PI + (log_determinant + quadratic_form) / 2


@dataclass(frozen=True)
class ObservationDensity:
    """The formula for the log of one catch or survey value, `observed`, which is normal.

    If errors are correlated, the density is conditional on the next younger observation of the
    year, whose inputs have names that begin with YOUNGER.
    """

    is_catch: bool
    measure: Measure = Measure.SSB

    def log_amount(self, inputs: Inputs, xp: Any) -> Number:
        """Return the log of what a survey sees, before its catchability."""
        if self.measure in (Measure.CATCH, Measure.LANDINGS):
            return log_caught(inputs, xp)
        if self.measure == Measure.FISHABLE:
            return log_fishable(inputs, xp)
        return log_surviving(inputs, xp)

    def mean_and_log_sd(self, inputs: Inputs, xp: Any) -> tuple[Number, Number]:
        """Return the mean of the log observation, and the log of its sd.

        The catch's mean is Baranov's less `offset`, the log of its scale. A survey's mean is
        `offset` + exp(`power`) log(amount), where the offset is log catchability. With a `link`,
        the variance is log(1 + exp(`log_sd` + (exp(`link`) - 1) mean)).
        """
        if self.is_catch:
            mean = log_caught(inputs, xp) - inputs["offset"]
        elif "power" in inputs:
            mean = inputs["offset"] + xp.exp(inputs["power"]) * self.log_amount(inputs, xp)
        else:
            mean = inputs["offset"] + self.log_amount(inputs, xp)
        if "link" not in inputs:
            return mean, inputs["log_sd"]
        variance = xp.log1p(xp.exp(inputs["log_sd"] + (xp.exp(inputs["link"]) - 1) * mean))
        return mean, xp.log(variance) / 2

    def score(self, inputs: Inputs, xp: Any) -> Number:
        """Return the standardised residual of the log observation."""
        mean, log_sd = self.mean_and_log_sd(inputs, xp)
        return (inputs["observed"] - mean) * xp.exp(-log_sd)

    def correlation(self, inputs: Inputs, xp: Any) -> Number:
        """Return 0.5^d, the correlation with the next younger observation.

        d is the sum of the distances from each age to the next, between the two.
        """
        return 0.5 ** sum(xp.exp(log_distance) for log_distance in inputs["log_distances"])

    def __call__(self, inputs: Inputs, xp: Any) -> Number:
        score = self.score(inputs, xp)
        _, log_sd = self.mean_and_log_sd(inputs, xp)
        if "log_distances" not in inputs:
            return log_sd + normal(score, 0, xp)
        younger_inputs = {
            name.removeprefix(YOUNGER): value
            for name, value in inputs.items()
            if name.startswith(YOUNGER)
        }
        younger_score = self.score(younger_inputs, xp)
        return log_sd + _given_neighbour(score, younger_score, self.correlation(inputs, xp), xp)
