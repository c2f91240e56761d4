"""The operating model of Li et al. (2021) and its 13 cases.

Source: their Tables 1 and 3, doi:10.7755/FB.119.2-3.5. Where the authors' code differs from the
paper (the observation errors and the paths of F) or adds to it (case 8), the values are those of
the code, which gave the published results. F is apical throughout.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np

from refpts_cli.assessment.catch_at_age.equations import (
    Model,
    Prediction,
    biology_inputs,
    log_sd,
    selectivity_input,
)
from refpts_cli.assessment.estimation.densities import Inputs
from refpts_cli.data.observations import CatchAtAgeData, SampledFleet
from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import mean_schedule
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.points import Equilibrium, msy_points
from refpts_cli.equilibrium.search import Search
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.recruitment.steepness import from_steepness, mean_factor, r0_and_steepness_times

YEARS = np.arange(1, 31)
AGES = np.arange(1, 13)
# These two are median-unbiased.
R0 = 1000.0  # thousands
STEEPNESS = 0.75
SAMPLE_SIZE = 200  # of fish aged, for each fleet and year

_CURVE = "beverton-holt"
_FIRST_F = 0.01
_LAST_F = 0.39  # where F increases
_SIGMA_F = 0.2  # the sd of log F around its pattern
# By form of selectivity: the slope and the age at 50% of the rising limb, and of any falling one.
_Limbs = dict[str, tuple[float, ...]]
_FISHERY_LIMBS: _Limbs = {"logistic": (1.0, 2.0), "double-logistic": (1.0, 4.0, 0.7, 11.0)}
_SURVEY_LIMBS: _Limbs = {"logistic": (2.0, 1.5), "double-logistic": (1.5, 2.0, 0.37, 12.0)}


class ObservationCv(NamedTuple):
    """The CV that a fleet's totals are drawn with, and the one that a fit assumes."""

    drawn: float
    assumed: float


_LANDINGS_CV = ObservationCv(drawn=0.005, assumed=0.01)
_SURVEY_CV = ObservationCv(drawn=0.1, assumed=0.2)


@dataclass(frozen=True)
class Case:
    """One of the paper's cases. The defaults are those of case 0."""

    sigma: float = 0.2  # the sd of log recruitment
    f_pattern: str = "increase"  # or increase-to-high, roller-coaster, low, msy, high
    own_f_deviations: bool = False  # whether each replicate draws its own, or all share one set
    selectivity: str = "logistic"
    surveys: int = 1
    bias_adjustment: Literal["none", "median", "mean"] = "none"
    unfished_start: bool = False
    landings_cv: ObservationCv = _LANDINGS_CV
    survey_cv: ObservationCv = _SURVEY_CV

    @property
    def r0_and_steepness(self) -> tuple[float, float]:
        """The true R0 and steepness: mean-unbiased if the case says so, else median-unbiased."""
        factor = mean_factor(self.sigma) if self.bias_adjustment == "mean" else 1
        return r0_and_steepness_times(_CURVE, R0, STEEPNESS, factor)


# A case's position is its number in the paper.
CASES = (
    Case(),
    Case(sigma=0.4),
    Case(sigma=0.6),
    Case(own_f_deviations=True),
    Case(f_pattern="roller-coaster"),
    Case(f_pattern="low"),
    Case(f_pattern="msy"),
    Case(f_pattern="high"),
    Case(selectivity="double-logistic"),
    Case(surveys=2),
    Case(sigma=0.6, bias_adjustment="median"),
    Case(sigma=0.6, bias_adjustment="mean"),
    Case(unfished_start=True),
)
# Case 1 as the paper's text describes it. The example stock is simulated from this.
CASE_1_AS_PRINTED = Case(
    sigma=0.4,
    f_pattern="increase-to-high",
    landings_cv=ObservationCv(drawn=0.05, assumed=0.05),
    survey_cv=ObservationCv(drawn=0.2, assumed=0.2),
)


def biology() -> dict[str, Array]:
    """Return the biology of every case, as tables [year, age] under AtAge's names.

    Length follows von Bertalanffy's curve, and weight in kg is in proportion to its cube. Maturity
    is logistic, and counts females only, who are half of the fish.
    """
    length = 800 * (1 - np.exp(-0.18 * (AGES + 1.36)))
    weight = 2.5e-8 * length**3
    by_age: dict[str, Array | float] = {
        "m": 0.2,
        "maturity": 0.5 / (1 + np.exp(-3 * (AGES - 2.25))),
        "catch_numbers": np.nan,
        "landed_fraction": 1,
        "stock_weight": weight,
        "catch_weight": weight,
        "landings_weight": weight,
        "f_before_spawning": 0,
        "m_before_spawning": 0,
    }
    shape = len(YEARS), len(AGES)
    return {name: np.full(shape, values, float) for name, values in by_age.items()}


def _model(case: Case) -> Model:
    """Return the structure of the model that simulates one of the paper's cases."""
    return Model(
        years=len(YEARS),
        ages=tuple(AGES.tolist()),
        plus_group=True,
        curve=_CURVE,
        bias_adjustment=case.bias_adjustment,
        surveys=case.surveys,
    )


def _working_selectivity(case: Case, limbs: _Limbs) -> list[float]:
    """Return the log slope and the age at 50% of each limb that the case has."""
    working = list(limbs[case.selectivity])
    working[::2] = np.log(working[::2]).tolist()
    return working


def _selectivity_at_age(case: Case, limbs: _Limbs) -> Array:
    return np.array(_model(case).selectivity(_working_selectivity(case, limbs), np))


def _at_age(*, numbers: Array, f: Array) -> AtAge:
    most_selected = int(AGES[f[-1].argmax()])
    fbar_ages = most_selected, most_selected
    return AtAge.plain(YEARS, AGES, fbar_ages, plus_group=True, numbers=numbers, f=f, **biology())


@cache
def true_points(case: Case) -> dict[str, float]:
    """Return a case's true spr0 in kg, its Fmsy, its MSY and Bmsy in tonnes, and two more F values.

    `f_low` and `f_high` are the lower and the higher F that give 80% of MSY.
    """
    ones = np.ones((len(YEARS), len(AGES)))
    at_age = _at_age(numbers=ones, f=ones * _selectivity_at_age(case, _FISHERY_LIMBS))
    last_year = np.array([-1])
    schedule = mean_schedule(at_age, last_year, last_year)
    spr0 = float(Fishing(schedule, np.zeros((1, 1))).spawners_per_recruit[0, 0])
    curve = Relationship(
        CURVES[_CURVE],
        from_steepness(_CURVE, R0, STEEPNESS, spr0),
        highest_ssb=R0 * spr0,
        factor=1.0 if case.bias_adjustment == "none" else mean_factor(case.sigma),
    )
    equilibrium = Equilibrium(schedule, curve)
    points = msy_points(equilibrium)
    ((f_low, f_high),) = Search().ends(equilibrium.yield_, 0.8 * points["msy"], points["fmsy"])
    return {
        "spr0": spr0,
        "fmsy": float(points["fmsy"][0, 0]),
        "msy": float(points["msy"][0, 0]),
        "bmsy": float(points["bmsy"][0, 0]),
        "f_low": float(f_low),
        "f_high": float(f_high),
    }


def _apical_f(case: Case, rng: np.random.Generator) -> Array:
    """Draw F [year]: straight lines between the turning points of a pattern, times noise."""
    points = true_points(case)
    f_by_year = {
        "increase": {1: _FIRST_F, 30: _LAST_F},
        "increase-to-high": {1: _FIRST_F, 30: points["f_high"]},
        "roller-coaster": {1: _FIRST_F, 24: points["f_high"], 30: points["f_low"]},
        "low": {5: _FIRST_F, 6: points["f_low"]},
        "msy": {5: _FIRST_F, 6: points["fmsy"]},
        "high": {5: _FIRST_F, 6: points["f_high"]},
    }[case.f_pattern]
    pattern = np.interp(YEARS, list(f_by_year), list(f_by_year.values()))
    return pattern * np.exp(rng.normal(0, _SIGMA_F, len(YEARS)))


def _true_inputs(case: Case, apical_f: Array, rng: np.random.Generator) -> Inputs:
    """Return the model's inputs for a case, with newly drawn recruitment deviations."""
    r0, steepness = case.r0_and_steepness
    peak_selectivity = _selectivity_at_age(case, _FISHERY_LIMBS).max()
    inputs: Inputs = {name: list(table) for name, table in biology_inputs(biology()).items()}
    inputs |= {
        "log_r0": np.log(r0),
        "steepness": steepness,
        "sigma": case.sigma,
        "selectivity": _working_selectivity(case, _FISHERY_LIMBS),
        "log_f": list(np.log(apical_f / peak_selectivity)),
        "deviations": list(rng.normal(0, case.sigma, len(YEARS) - 1)),
    }
    if case.unfished_start:
        inputs["initial_f"] = 0.0
    for number in range(1, case.surveys + 1):
        inputs[selectivity_input(number)] = _working_selectivity(case, _SURVEY_LIMBS)
        inputs[f"log_q_{number}"] = 0.0
    return inputs


def simulate(case: Case, seed: int, replicate: int) -> tuple[CatchAtAgeData, AtAge, list[float]]:
    """Return one replicate's observations, the true stock, and each survey's true catchability.

    Totals are lognormal, and ages are multinomial. A survey is scaled so that its true mean is 1,
    and its catchability is that of the most selected age.
    """
    rng = generator(seed, f"operating model {replicate}")
    f_stream = f"fishing {replicate}" if case.own_f_deviations else "fishing shared"
    inputs = _true_inputs(case, _apical_f(case, generator(seed, f_stream)), rng)
    model = _model(case)
    dynamics = model.dynamics(inputs, np)
    true_landings, *true_surveys = model.predictions(inputs, dynamics, np)

    def sample(name: str, truth: Prediction, *, cv: ObservationCv, scale: float) -> SampledFleet:
        errors = np.exp(rng.normal(0, log_sd(cv.drawn), len(YEARS)))
        totals = scale * np.array(truth.totals) * errors
        shares = np.array(truth.at_age) / np.sum(truth.at_age, axis=1, keepdims=True)
        proportions = rng.multinomial(SAMPLE_SIZE, shares) / SAMPLE_SIZE
        return SampledFleet(name, totals, proportions, cv.assumed, case.selectivity)

    landings = sample("landings", true_landings, cv=case.landings_cv, scale=1)
    peak_selectivity = _selectivity_at_age(case, _SURVEY_LIMBS).max()
    surveys, catchabilities = [], []
    for number, true_survey in enumerate(true_surveys, start=1):
        scale = 1 / np.mean(true_survey.totals)
        surveys.append(sample(f"survey{number}", true_survey, cv=case.survey_cv, scale=scale))
        catchabilities.append(float(scale * peak_selectivity))

    data = CatchAtAgeData(YEARS, AGES, biology(), landings, tuple(surveys))
    true_stock = _at_age(numbers=np.array(dynamics.numbers), f=np.array(dynamics.f))
    return data, true_stock, catchabilities
