"""The equations of Li et al.'s (2021) common model. They run on numpy or casadi, so they simulate data and fit them."""

import math
from dataclasses import dataclass
from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple

from refpts_cli.assessment.estimation.densities import Inputs, normal
from refpts_cli.data.stock import Number, caught_fraction, surviving_to_spawn
from refpts_cli.equilibrium.selectivity import selected
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.priors import steepness_at
from refpts_cli.recruitment.steepness import from_steepness

ByYearAndAge = list[list[Number]]
_VAGUE = 10.0  # the sd of a penalty that only keeps an unidentified selectivity parameter from running off


def log_sd(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))


def biology_inputs(biology: dict[str, Array]) -> dict[str, Array]:
    tables = {name: biology[name] for name in ("m", "f_before_spawning", "m_before_spawning", "catch_weight")}
    return {
        name: x.ravel()
        for name, x in (tables | {"mature_weight": biology["maturity"] * biology["stock_weight"]}).items()
    }


class Dynamics(NamedTuple):
    numbers: ByYearAndAge
    f: ByYearAndAge
    catch: ByYearAndAge
    curve: dict[str, Number]  # the median curve's parameters
    deviations: list[Number]  # of log recruits from it, from the second year


@dataclass(frozen=True)
class Model:
    """What fixes the equations' shape. Tables arrive among the inputs, flattened year by year."""

    years: int
    ages: tuple[int, ...]
    plus_group: bool
    curve: str
    bias_adjustment: str
    surveys: int

    def table(self, v: Inputs, name: str) -> ByYearAndAge:
        width = len(self.ages)
        return [v[name][year * width : (year + 1) * width] for year in range(self.years)]

    def selectivity(self, working: list[Number], xp: Any) -> list[Number]:
        """From each limb's log slope and age at 50%."""
        parameters = [x if k % 2 else xp.exp(x) for k, x in enumerate(working)]
        return [selected(age, parameters, xp) for age in self.ages]

    def steepness(self, v: Inputs, xp: Any) -> Number:
        if "steepness" in v:
            return v["steepness"]
        return 0.2 + xp.exp(v["free_steepness"]) if self.curve == "ricker" else steepness_at(v["free_steepness"], xp)

    def _spawning(self, v: Inputs, year: int, f: list[Number], xp: Any) -> list[Number]:
        names = ("mature_weight", "m", "f_before_spawning", "m_before_spawning")
        rows = zip(f, *(self.table(v, name)[year] for name in names), strict=True)
        return [
            weight * surviving_to_spawn(f_at_age, m, f_share, m_share, xp)
            for f_at_age, weight, m, f_share, m_share in rows
        ]

    def _per_recruit(self, v: Inputs, f: list[Number], xp: Any) -> tuple[list[Number], Number]:
        """Survivorship and SSB per recruit, under the first year's biology."""
        survival = [xp.exp(-f_at_age - m) for f_at_age, m in zip(f, self.table(v, "m")[0], strict=True)]
        alive = list(accumulate(survival[:-1], mul, initial=1.0))
        if self.plus_group:
            alive[-1] = alive[-1] / (1 - survival[-1])
        return alive, dot(alive, self._spawning(v, 0, f, xp))

    def dynamics(self, v: Inputs, xp: Any) -> Dynamics:
        """Recruits are `log_recruits` if the inputs have them, and else the curve's times exp(`deviations`)."""
        selectivity, curve = self.selectivity(v["selectivity"], xp), CURVES[self.curve]
        f = [[xp.exp(log_f) * share for share in selectivity] for log_f in v["log_f"]]
        first_f = f[0]
        if "initial_f" in v or "log_initial_f" in v:
            apical = v["initial_f"] if "initial_f" in v else xp.exp(v["log_initial_f"])
            peak = list(accumulate(selectivity, xp.fmax))[-1]
            first_f = [apical * share / peak for share in selectivity]
        spr0 = self._per_recruit(v, [0.0] * len(self.ages), xp)[1]
        p = from_steepness(self.curve, xp.exp(v["log_r0"]), self.steepness(v, xp), spr0, xp)
        mean_factor = xp.exp(v["sigma"] ** 2 / 2) if self.bias_adjustment != "none" else 1.0
        if self.bias_adjustment == "mean":
            p["alpha"] = p["alpha"] / mean_factor
        alive, spr = self._per_recruit(v, first_f, xp)
        replacement = p["alpha"] * mean_factor * spr
        first_ssb = (xp.log(replacement) if self.curve == "ricker" else replacement - 1) / p["beta"]
        numbers, ssb, catch, deviations = [[first_ssb / spr * share for share in alive]], list[Number](), [], []
        for year, m in enumerate(self.table(v, "m")):
            now, spawning = numbers[year], self._spawning(v, year, f[year], xp)
            if year:
                spawners = ssb[max(year - self.ages[0], 0)] if self.ages[0] else dot(now, spawning)
                expected = xp.log(curve.recruits(p, spawners, xp))
                log_recruits = (
                    v["log_recruits"][year - 1] if "log_recruits" in v else expected + v["deviations"][year - 1]
                )
                now[0] = xp.exp(log_recruits)
                deviations.append(log_recruits - expected)
            ssb.append(dot(now, spawning))
            z = [f_at_age + m_at_age for f_at_age, m_at_age in zip(f[year], m, strict=True)]
            survival = [xp.exp(-rate) for rate in z]
            catch.append([n * caught_fraction(*rates) for n, *rates in zip(now, f[year], z, survival, strict=True)])
            left = list(map(mul, now, survival))
            numbers.append([0.0, *left[:-2], left[-2] + left[-1] * self.plus_group])
        return Dynamics(numbers[:-1], f, catch, p, deviations)

    def expected(self, v: Inputs, dynamics: Dynamics, xp: Any) -> list[tuple[list[Number], ByYearAndAge]]:
        """For the landings and then each survey: its totals, and its numbers at age."""
        weights, m = self.table(v, "catch_weight"), self.table(v, "m")
        fleets = [([dot(*year) for year in zip(dynamics.catch, weights, strict=True)], dynamics.catch)]
        for k in range(1, self.surveys + 1):
            selectivity, time = self.selectivity(v[f"selectivity_{k}"], xp), v.get(f"time_{k}", 0)
            seen = [
                [
                    share * n * xp.exp(-time * (f + m_at_age))
                    for share, n, f, m_at_age in zip(selectivity, *year, strict=True)
                ]
                for year in zip(dynamics.numbers, dynamics.f, m, strict=True)
            ]
            fleets.append(([xp.exp(v[f"log_q_{k}"]) * sum(year) for year in seen], seen))
        return fleets

    def __call__(self, v: Inputs, xp: Any) -> Number:
        """The penalised negative log likelihood, without the multinomial coefficients."""
        dynamics = self.dynamics(v, xp)
        nll = sum(normal(deviation, xp.log(v["sigma"]), xp) for deviation in dynamics.deviations)
        for k, (totals, at_age) in enumerate(self.expected(v, dynamics, xp)):
            years = zip(totals, at_age, v[f"log_total_{k}"], v[f"known_{k}"], self.table(v, f"counts_{k}"), strict=True)
            for total, numbers, observed, known, counts in years:
                nll += known * normal(observed - xp.log(total), v[f"log_sd_{k}"], xp)
                nll += sum(counts) * xp.log(sum(numbers)) - dot(counts, [xp.log(n) for n in numbers])
            own = v[f"selectivity_{k}" if k else "selectivity"]
            nll += sum((x - centre) ** 2 for x, centre in zip(own, v[f"first_guess_{k}"], strict=True)) / (
                2 * _VAGUE**2
            )
        if "free_steepness" in v:
            nll += normal(v["free_steepness"] - v["prior_mean"], v["prior_log_sd"], xp)
        return nll


def dot(left: list[Number], right: list[Number]) -> Number:
    return sum(map(mul, left, right))
