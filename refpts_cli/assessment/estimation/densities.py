"""The state-space model's negative log densities, for one transition or observation, on numpy or casadi."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from refpts_cli.data.observations import Measure
from refpts_cli.data.stock import Number, caught_fraction, surviving_to_spawn
from refpts_cli.recruitment.curves.base import Curve, Scales

# A formula's inputs by name: one Number each, or a list of them.
Inputs = dict[str, Any]
_HALF_LOG_2PI = math.log(2 * math.pi) / 2
_CORNER = 0.05  # over this share of the breakpoint, a hockey stick's corner is rounded


def normal(residual: Number, log_sd: Number, xp: Any) -> Number:
    return _HALF_LOG_2PI + log_sd + (residual * xp.exp(-log_sd)) ** 2 / 2


def _given_neighbour(score: Number, neighbour: Number, rho: Number, xp: Any) -> Number:
    """Of a standard normal score, given another with which it correlates."""
    return normal(score - rho * neighbour, xp.log1p(-(rho**2)) / 2, xp)


def _fishing(v: Inputs, xp: Any) -> list[Number]:
    return [fished * xp.exp(log_f) for fished, log_f in zip(v["fished"], v["log_f"], strict=True)]


def log_surviving(v: Inputs, xp: Any) -> Number:
    """The log of a weighted sum over ages of the fish alive after shares of F and M: survivors, SSB or a survey."""
    ages = list(zip(v["log_n"], _fishing(v, xp), v["m"], v["f_share"], v["m_share"], v["weight"], strict=True))
    if len(ages) == 1:  # the same, without the round trip through exp and log that derivatives would have to follow
        log_n, f, m, f_share, m_share, weight = ages[0]
        return log_n - f * f_share - m * m_share + xp.log(weight)
    return xp.log(
        sum(
            weight * xp.exp(log_n) * surviving_to_spawn(f, m, f_share, m_share, xp)
            for log_n, f, m, f_share, m_share, weight in ages
        )
    )


def log_caught(v: Inputs, xp: Any) -> Number:
    shares = [caught_fraction(f, f + m, xp.exp(-f - m)) for f, m in zip(_fishing(v, xp), v["m"], strict=True)]
    if len(shares) == 1:
        return v["log_n"][0] + xp.log(shares[0])
    return xp.log(sum(xp.exp(n) * share * w for n, share, w in zip(v["log_n"], shares, v["weight"], strict=True)))


def log_fishable(v: Inputs, xp: Any) -> Number:
    fishing = _fishing(v, xp)
    weights = [weight * f / sum(fishing) for weight, f in zip(v["weight"], fishing, strict=True)]
    return log_surviving(v | {"weight": weights}, xp)


def survival(v: Inputs, xp: Any) -> Number:
    return normal(v["now"] - log_surviving(v, xp), v["log_sd"], xp)


class RoundedCorner:
    """A module's functions with a smooth minimum: at a kink the Laplace approximation would jump."""

    def __init__(self, xp: Any) -> None:
        self.xp = xp

    def __getattr__(self, name: str) -> Any:
        return getattr(self.xp, name)

    def fmin(self, x: Number, corner: Number) -> Number:
        return x * (1 + (x / corner) ** (1 / _CORNER)) ** -_CORNER


@dataclass(frozen=True)
class Recruiting:
    curve: Curve
    scales: Scales

    def expected(self, v: Inputs, xp: Any) -> Number:
        p = self.curve.natural(v["curve"], self.scales, xp) if self.curve.stationary else {}
        ssb = xp.exp(log_surviving(v, xp)) if self.curve.uses_ssb else 0.0
        return self.curve.log_expected(p, ssb, v["before"], RoundedCorner(xp))

    def __call__(self, v: Inputs, xp: Any) -> Number:
        return normal(v["now"] - self.expected(v, xp), v["log_sd"], xp)


@dataclass(frozen=True)
class FishingWalk:
    correlation: str

    def __call__(self, v: Inputs, xp: Any) -> Number:
        steps = zip(v["now"], v["before"], v["log_sd"], strict=True)
        scores = [(now - before) * xp.exp(-log_sd) for now, before, log_sd in steps]
        rho, size = xp.tanh(v["correlation"]), len(scores)
        if self.correlation != "constant":
            chain = sum(_given_neighbour(score, neighbour, rho, xp) for neighbour, score in pairwise(scores))
            return sum(v["log_sd"]) + normal(scores[0], 0, xp) + chain
        common = 1 + (size - 1) * rho
        squares = (sum(score**2 for score in scores) - rho / common * sum(scores) ** 2) / (1 - rho)
        return sum(v["log_sd"]) + size * _HALF_LOG_2PI + ((size - 1) * xp.log(1 - rho) + xp.log(common) + squares) / 2


@dataclass(frozen=True)
class Observing:
    """One observation. If errors are correlated, inputs that start with 'prior_' describe the next younger one."""

    catch: bool
    measure: Measure = Measure.SSB

    def log_amount(self, v: Inputs, xp: Any) -> Number:
        """What a survey sees, before its catchability."""
        others = {Measure.CATCH: log_caught, Measure.LANDINGS: log_caught, Measure.FISHABLE: log_fishable}
        return others.get(self.measure, log_surviving)(v, xp)

    def expected(self, v: Inputs, xp: Any) -> tuple[Number, Number]:
        """The log observation's mean and log sd."""
        if self.catch:
            mean = log_caught(v, xp) - v["offset"]
        else:
            mean = v["offset"] + (xp.exp(v["power"]) if "power" in v else 1) * self.log_amount(v, xp)
        if "link" in v:
            return mean, xp.log(xp.log1p(xp.exp(v["log_sd"] + (xp.exp(v["link"]) - 1) * mean))) / 2
        return mean, v["log_sd"]

    def score(self, v: Inputs, xp: Any) -> Number:
        mean, log_sd = self.expected(v, xp)
        return (v["observed"] - mean) * xp.exp(-log_sd)

    def correlation(self, v: Inputs, xp: Any) -> Number:
        return 0.5 ** sum(xp.exp(distance) for distance in v["distances"])

    def __call__(self, v: Inputs, xp: Any) -> Number:
        score, log_sd = self.score(v, xp), self.expected(v, xp)[1]
        if "distances" not in v:
            return log_sd + normal(score, 0, xp)
        prior = {name.removeprefix("prior_"): x for name, x in v.items() if name.startswith("prior_")}
        return log_sd + _given_neighbour(score, self.score(prior, xp), self.correlation(v, xp), xp)
