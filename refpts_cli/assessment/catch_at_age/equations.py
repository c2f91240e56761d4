"""The equations of the common model of Li et al. (2021), doi:10.7755/FB.119.2-3.5.

They take `xp`, which is numpy or casadi, so they both simulate data and fit them. Numbers are in
thousands, weights in kg, and biomass in tonnes. Fleet 0 is the fishery, and fleets k = 1, 2, ...
are the surveys. A table is a list, flattened year by year. The inputs, by name, are:

- Biology, as tables: see `biology_inputs`.
- Recruitment: `log_r0` and `sigma`. Either `steepness`, or `free_steepness` with its `prior_mean`
  and `prior_log_sd`. From the second year, either `log_recruits` or `deviations`.
- Fishing: `log_f` by year, and `selectivity`.
- The first year: `log_first_numbers` by age. Without them the stock starts in equilibrium, at
  `initial_f`, at exp(`log_initial_f`), or else at the first year's F.
- Each survey: `selectivity_k`, `log_q_k` and optionally `time_k`, a share of the year.
- Each fleet's data: `log_total_k` by year, with `log_sd_k`; `known_k`, which is 0 in years without
  a total and else 1; the table `counts_k` of fish aged; and `first_guess_k`, of its selectivity.
"""

import math
from dataclasses import dataclass
from functools import reduce
from itertools import accumulate
from operator import mul
from typing import Any, NamedTuple

from refpts_cli.assessment.estimation.densities import Inputs, normal
from refpts_cli.data.stock import Number, caught_fraction, surviving_to_spawn
from refpts_cli.equilibrium.selectivity import logistic_selectivity
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.priors import steepness_at
from refpts_cli.recruitment.steepness import from_steepness

ByAge = list[Number]
ByYearAndAge = list[list[Number]]

FISHERY = 0  # its number among the fleets
# The sd of a penalty that only keeps an unidentified parameter from running off.
_VAGUE_SD = 10.0


def log_sd(cv: float) -> float:
    """Return the sd of the log of a lognormal with this CV: sqrt(log(1 + cv^2))."""
    return math.sqrt(math.log1p(cv**2))


def biology_inputs(biology: dict[str, Array]) -> dict[str, Array]:
    """Return the model's inputs on biology, flattened from tables [year, age]."""
    tables = {
        "m": biology["m"],
        "f_before_spawning": biology["f_before_spawning"],
        "m_before_spawning": biology["m_before_spawning"],
        "catch_weight": biology["catch_weight"],
        "mature_weight": biology["maturity"] * biology["stock_weight"],
    }
    return {name: table.ravel() for name, table in tables.items()}


def selectivity_input(fleet_number: int) -> str:
    """Return the name of the input that holds a fleet's selectivity parameters."""
    return "selectivity" if fleet_number == FISHERY else f"selectivity_{fleet_number}"


class Dynamics(NamedTuple):
    """The modelled history of the stock."""

    numbers: ByYearAndAge  # at the start of the year
    f: ByYearAndAge
    catch: ByYearAndAge  # in numbers
    curve: dict[str, Number]  # the median stock-recruit curve's parameters
    deviations: list[Number]  # of log recruits from that curve, from the second year


class Prediction(NamedTuple):
    """What the model expects a fleet to observe."""

    totals: list[Number]  # by year: tonnes landed, or a survey's index
    at_age: ByYearAndAge  # numbers, of which only the proportions count


@dataclass(frozen=True)
class Model:
    """The choices that fix the form of the equations. A call gives the negative log likelihood."""

    years: int
    ages: tuple[int, ...]
    plus_group: bool
    curve: str  # beverton-holt or ricker
    bias_adjustment: str  # none; or median or mean, for the curve that R0 and steepness describe
    surveys: int

    def _row(self, inputs: Inputs, table: str, year: int) -> ByAge:
        age_count = len(self.ages)
        return inputs[table][year * age_count : (year + 1) * age_count]

    def selectivity(self, working: list[Number], xp: Any) -> ByAge:
        """Return selectivity at age, from each logistic limb's log slope and age at 50%."""
        parameters = list(working)
        parameters[::2] = [xp.exp(log_slope) for log_slope in working[::2]]
        return [logistic_selectivity(age, parameters, xp) for age in self.ages]

    def steepness(self, inputs: Inputs, xp: Any) -> Number:
        """Return the steepness h, which is either fixed or estimated as `free_steepness`.

        That is log(h - 0.2) for Ricker's curve, and logit((h - 0.2) / 0.8) for Beverton-Holt.
        """
        if "steepness" in inputs:
            return inputs["steepness"]
        if self.curve == "ricker":
            return 0.2 + xp.exp(inputs["free_steepness"])
        return steepness_at(inputs["free_steepness"], xp)

    def _ssb_per_fish(self, inputs: Inputs, year: int, f_at_age: ByAge, xp: Any) -> ByAge:
        """Return the SSB from one fish of each age that is alive at the start of a year."""
        ages = zip(
            f_at_age,
            self._row(inputs, "m", year),
            self._row(inputs, "f_before_spawning", year),
            self._row(inputs, "m_before_spawning", year),
            self._row(inputs, "mature_weight", year),
            strict=True,
        )
        return [
            weight * surviving_to_spawn(f, m, f_share, m_share, xp)
            for f, m, f_share, m_share, weight in ages
        ]

    def _per_recruit(self, inputs: Inputs, f_at_age: ByAge, xp: Any) -> tuple[ByAge, Number]:
        """Return survivorship and SSB per recruit at this F, under the first year's biology."""
        rates = zip(f_at_age, self._row(inputs, "m", 0), strict=True)
        survival = [xp.exp(-f - m) for f, m in rates]
        survivorship = list(accumulate(survival[:-1], mul, initial=1.0))
        if self.plus_group:
            survivorship[-1] = survivorship[-1] / (1 - survival[-1])
        return survivorship, _dot(survivorship, self._ssb_per_fish(inputs, 0, f_at_age, xp))

    def _initial_f(self, inputs: Inputs, selectivity: ByAge, first_f: ByAge, xp: Any) -> ByAge:
        """Return F at age before the first year: by an apical F if one is given, else `first_f`."""
        if "initial_f" in inputs:
            apical_f = inputs["initial_f"]
        elif "log_initial_f" in inputs:
            apical_f = xp.exp(inputs["log_initial_f"])
        else:
            return first_f
        peak = reduce(xp.fmax, selectivity)
        return [apical_f * share / peak for share in selectivity]

    def _mean_factor(self, inputs: Inputs, xp: Any) -> Number:
        """Return exp(sigma^2 / 2), which turns the median curve into the mean; 1 if unadjusted."""
        return 1.0 if self.bias_adjustment == "none" else xp.exp(inputs["sigma"] ** 2 / 2)

    def _median_curve(self, inputs: Inputs, mean_factor: Number, xp: Any) -> dict[str, Number]:
        """Return the median curve's alpha and beta, from R0, steepness and the first biology."""
        no_fishing = [0.0 for _ in self.ages]
        _, spr0 = self._per_recruit(inputs, no_fishing, xp)
        r0 = xp.exp(inputs["log_r0"])
        curve = from_steepness(self.curve, r0, self.steepness(inputs, xp), spr0, xp)
        if self.bias_adjustment == "mean":
            curve["alpha"] = curve["alpha"] / mean_factor
        return curve

    def _equilibrium_numbers(
        self,
        inputs: Inputs,
        curve: dict[str, Number],
        mean_factor: Number,
        f_at_age: ByAge,
        xp: Any,
    ) -> ByAge:
        """Return the equilibrium numbers at an F, under the median curve times `mean_factor`.

        SSB is log(alpha spr) / beta for Ricker's curve, and else (alpha spr - 1) / beta.
        """
        survivorship, spr = self._per_recruit(inputs, f_at_age, xp)
        replacement = curve["alpha"] * mean_factor * spr
        if self.curve == "ricker":
            ssb = xp.log(replacement) / curve["beta"]
        else:
            ssb = (replacement - 1) / curve["beta"]
        return [ssb / spr * share for share in survivorship]

    def _catch_and_survivors(
        self, numbers: ByAge, f_at_age: ByAge, m_at_age: ByAge, xp: Any
    ) -> tuple[ByAge, ByAge]:
        """Return a year's catch by Baranov's equation, and next year's numbers with no recruits."""
        catch, survivors = [], []
        for alive, f, m in zip(numbers, f_at_age, m_at_age, strict=True):
            z = f + m
            survival = xp.exp(-z)
            catch.append(alive * caught_fraction(f, z, survival))
            survivors.append(alive * survival)
        next_numbers = [0.0, *survivors[:-1]]
        if self.plus_group:
            next_numbers[-1] = next_numbers[-1] + survivors[-1]
        return catch, next_numbers

    def dynamics(self, inputs: Inputs, xp: Any) -> Dynamics:
        """Run the stock from its first year's numbers, with F = exp(log_f) selectivity.

        Recruits are exp(`log_recruits`) if the inputs have them, and else the curve's times
        exp(`deviations`). Where the lag reaches back before the first year, its SSB stands in.
        """
        selectivity = self.selectivity(inputs["selectivity"], xp)
        f = [[xp.exp(log_f) * share for share in selectivity] for log_f in inputs["log_f"]]
        mean_factor = self._mean_factor(inputs, xp)
        curve = self._median_curve(inputs, mean_factor, xp)
        if "log_first_numbers" in inputs:
            numbers = [xp.exp(log_number) for log_number in inputs["log_first_numbers"]]
        else:
            initial_f = self._initial_f(inputs, selectivity, f[0], xp)
            numbers = self._equilibrium_numbers(inputs, curve, mean_factor, initial_f, xp)

        lag = self.ages[0]
        history = Dynamics(numbers=[], f=f, catch=[], curve=curve, deviations=[])
        ssb: list[Number] = []
        for year in range(self.years):
            ssb_per_fish = self._ssb_per_fish(inputs, year, f[year], xp)
            if year > 0:
                # At a lag of 0 the parents are this year's older fish.
                parents = ssb[max(year - lag, 0)] if lag else _dot(numbers, ssb_per_fish)
                log_expected = xp.log(CURVES[self.curve].recruits(curve, parents, xp))
                if "log_recruits" in inputs:
                    log_recruits = inputs["log_recruits"][year - 1]
                else:
                    log_recruits = log_expected + inputs["deviations"][year - 1]
                numbers[0] = xp.exp(log_recruits)
                history.deviations.append(log_recruits - log_expected)
            ssb.append(_dot(numbers, ssb_per_fish))
            history.numbers.append(numbers)
            m_at_age = self._row(inputs, "m", year)
            catch, numbers = self._catch_and_survivors(numbers, f[year], m_at_age, xp)
            history.catch.append(catch)
        return history

    def predictions(self, inputs: Inputs, dynamics: Dynamics, xp: Any) -> list[Prediction]:
        """Return what is expected of the fishery's landings, and then of each survey."""
        landings = [
            _dot(catch, self._row(inputs, "catch_weight", year))
            for year, catch in enumerate(dynamics.catch)
        ]
        surveys = [
            self._survey_prediction(inputs, dynamics, fleet_number, xp)
            for fleet_number in range(1, self.surveys + 1)
        ]
        return [Prediction(totals=landings, at_age=dynamics.catch), *surveys]

    def _survey_prediction(
        self, inputs: Inputs, dynamics: Dynamics, fleet_number: int, xp: Any
    ) -> Prediction:
        """Return a survey's numbers at age, selectivity N exp(-time Z), and q times their sum."""
        selectivity = self.selectivity(inputs[selectivity_input(fleet_number)], xp)
        time = inputs.get(f"time_{fleet_number}", 0)
        at_age = []
        for year in range(self.years):
            m_at_age = self._row(inputs, "m", year)
            ages = zip(selectivity, dynamics.numbers[year], dynamics.f[year], m_at_age, strict=True)
            at_age.append([share * alive * xp.exp(-time * (f + m)) for share, alive, f, m in ages])
        totals = [xp.exp(inputs[f"log_q_{fleet_number}"]) * sum(numbers) for numbers in at_age]
        return Prediction(totals=totals, at_age=at_age)

    def __call__(self, inputs: Inputs, xp: Any) -> Number:
        """Return the penalised negative log likelihood, without the multinomial coefficients.

        Recruitment deviations and log totals are normal, and the counts at age are multinomial.
        Selectivity has a vague penalty, and an estimated steepness has its prior. Free numbers in
        the first year, but for the recruits, have a vague penalty around the unfished numbers.
        """
        dynamics = self.dynamics(inputs, xp)
        nll = sum(
            normal(deviation, xp.log(inputs["sigma"]), xp) for deviation in dynamics.deviations
        )
        for fleet, prediction in enumerate(self.predictions(inputs, dynamics, xp)):
            for year in range(self.years):
                residual = inputs[f"log_total_{fleet}"][year] - xp.log(prediction.totals[year])
                # Under casadi the data are symbols too, so a weight of 0 or 1 stands for an `if`.
                weight = inputs[f"known_{fleet}"][year]
                nll += weight * normal(residual, inputs[f"log_sd_{fleet}"], xp)
                counts = self._row(inputs, f"counts_{fleet}", year)
                nll += _multinomial(counts, prediction.at_age[year], xp)
            nll += _vague_penalty(inputs[selectivity_input(fleet)], inputs[f"first_guess_{fleet}"])
        if "free_steepness" in inputs:
            residual = inputs["free_steepness"] - inputs["prior_mean"]
            nll += normal(residual, inputs["prior_log_sd"], xp)
        if "log_first_numbers" in inputs:
            no_fishing = [0.0 for _ in self.ages]
            unfished = self._equilibrium_numbers(
                inputs, dynamics.curve, self._mean_factor(inputs, xp), no_fishing, xp
            )
            log_unfished = [xp.log(number) for number in unfished]
            nll += _vague_penalty(inputs["log_first_numbers"][1:], log_unfished[1:])
        return nll


def _multinomial(counts: ByAge, expected: ByAge, xp: Any) -> Number:
    """Return -sum(counts log(p)), where the proportions p are those of the expected numbers."""
    log_expected = [xp.log(number) for number in expected]
    return sum(counts) * xp.log(sum(expected)) - _dot(counts, log_expected)


def _vague_penalty(values: list[Number], centres: list[Number]) -> Number:
    squares = sum((value - centre) ** 2 for value, centre in zip(values, centres, strict=True))
    return squares / (2 * _VAGUE_SD**2)


def _dot(left: list[Number], right: list[Number]) -> Number:
    return sum(map(mul, left, right))
