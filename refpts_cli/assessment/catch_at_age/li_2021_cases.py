"""Li et al.'s (2021) operating model and its 13 cases (Tables 1 and 3)."""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from refpts_cli.assessment.catch_at_age.equations import Model, biology_inputs, log_sd
from refpts_cli.data.observations import CatchAtAgeData, Sampled
from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import averaged
from refpts_cli.equilibrium.points import Equilibrium, msy_points
from refpts_cli.equilibrium.schedule import Fishing, Schedule
from refpts_cli.equilibrium.search import Search
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.recruitment.steepness import from_steepness, mean_factor, multiplied

YEARS, AGES = np.arange(1, 31), np.arange(1, 13)
R0, STEEPNESS = 1000.0, 0.75  # median-unbiased; R0 in thousands
LANDINGS_CV, SURVEY_CV, SAMPLE_SIZE = 0.05, 0.2, 200
_SIGMA_F = 0.2
# Slope and age at 50%, then the same for a falling limb. The paper omits case 8's falling limbs; these are our choice.
_FISHERY, _SURVEY = (1.0, 2.0, 0.5, 11.0), (2.0, 1.5, 0.5, 10.0)


@dataclass(frozen=True)
class Case:
    sigma: float = 0.2
    f_pattern: str = "increase"  # or roller-coaster, low, msy, high
    own_f_deviations: bool = False
    selectivity: str = "logistic"
    surveys: int = 1
    bias_adjustment: Literal["none", "median", "mean"] = "none"
    unfished_start: bool = False

    @property
    def r0_and_steepness(self) -> tuple[float, float]:
        factor = mean_factor(self.sigma) if self.bias_adjustment == "mean" else 1
        return multiplied("beverton-holt", R0, STEEPNESS, factor)


CASES = (
    Case(),
    Case(sigma=0.4),
    Case(sigma=0.6),
    Case(own_f_deviations=True),
    *(Case(f_pattern=pattern) for pattern in ("roller-coaster", "low", "msy", "high")),
    Case(selectivity="double-logistic"),
    Case(surveys=2),
    Case(sigma=0.6, bias_adjustment="median"),
    Case(sigma=0.6, bias_adjustment="mean"),
    Case(unfished_start=True),
)


def biology() -> dict[str, Array]:
    """Maturity counts females only, who are half of the fish."""
    weight = 2.5e-8 * (800 * (1 - np.exp(-0.18 * (AGES + 1.36)))) ** 3
    by_age = {
        "m": 0.2,
        "maturity": 0.5 / (1 + np.exp(-3 * (AGES - 2.25))),
        "catch_numbers": np.nan,
        "landed_fraction": 1,
    }
    by_age |= dict.fromkeys(("stock_weight", "catch_weight", "landings_weight"), weight)
    by_age |= {"f_before_spawning": 0, "m_before_spawning": 0}
    return {name: np.ones((len(YEARS), len(AGES))) * values for name, values in by_age.items()}


def _model(case: Case) -> Model:
    return Model(len(YEARS), tuple(AGES.tolist()), True, "beverton-holt", case.bias_adjustment, case.surveys)


def _selectivity(case: Case, parameters: tuple[float, ...]) -> tuple[list[float], Array]:
    """The working parameters, and the selectivity at age."""
    working = [x if k % 2 else float(np.log(x)) for k, x in enumerate(parameters)]
    working = working if case.selectivity == "double-logistic" else working[:2]
    return working, np.array(_model(case).selectivity(working, np))


def _stock(numbers: Array, f: Array) -> AtAge:
    apical = int(AGES[f[-1].argmax()])
    return AtAge.plain(YEARS, AGES, (apical, apical), True, numbers=numbers, f=f, **biology())


@cache
def true_points(case: Case) -> dict[str, float]:
    """The MSY points, and the lower and the higher F that give 80% of MSY."""
    ones, last = np.ones((len(YEARS), len(AGES))), np.array([-1])
    schedule: Schedule = averaged(_stock(ones, ones * _selectivity(case, _FISHERY)[1]), last, last)
    spr0 = float(Fishing(schedule, np.zeros((1, 1))).spawners_per_recruit[0, 0])
    factor = 1.0 if case.bias_adjustment == "none" else mean_factor(case.sigma)
    curve = Relationship(
        CURVES["beverton-holt"], from_steepness("beverton-holt", R0, STEEPNESS, spr0), R0 * spr0, factor=factor
    )
    system = Equilibrium(schedule, curve)
    points = msy_points(system)
    points["f_low"], points["f_high"] = np.hsplit(Search().ends(system.yield_, 0.8 * points["msy"], points["fmsy"]), 2)
    return {"spr0": spr0} | {name: float(points[name][0, 0]) for name in ("fmsy", "msy", "bmsy", "f_low", "f_high")}


def _apical_f(case: Case, rng: np.random.Generator) -> Array:
    points = true_points(case)
    low, high = points["f_low"], points["f_high"]
    knots = {
        "increase": ([1, 30], [0.01, high]),
        "roller-coaster": ([1, 24, 30], [0.01, high, low]),
        **{name: ([1, 2], [0.01, f]) for name, f in (("low", low), ("msy", points["fmsy"]), ("high", high))},
    }
    return np.interp(YEARS, *knots[case.f_pattern]) * np.exp(rng.normal(0, _SIGMA_F, len(YEARS)))


def simulate(
    case: Case, seed: int, replicate: int, landings_cv: float = LANDINGS_CV
) -> tuple[CatchAtAgeData, AtAge, list[float]]:
    """The observations, the true stock, and each survey's true catchability."""
    rng, model = generator(seed, f"operating model {replicate}"), _model(case)
    apical = _apical_f(case, generator(seed, f"fishing {replicate if case.own_f_deviations else 'shared'}"))
    (fishery, at_age), (survey, survey_at_age) = _selectivity(case, _FISHERY), _selectivity(case, _SURVEY)
    r0, steepness = case.r0_and_steepness
    inputs = {name: list(table) for name, table in biology_inputs(biology()).items()} | {
        "log_r0": np.log(r0),
        "steepness": steepness,
        "sigma": case.sigma,
        "selectivity": fishery,
        "log_f": list(np.log(apical / at_age.max())),
        "deviations": list(rng.normal(0, case.sigma, len(YEARS) - 1)),
        **({"initial_f": 0.0} if case.unfished_start else {}),
        **{f"selectivity_{k}": survey for k in range(1, case.surveys + 1)},
        **{f"log_q_{k}": 0.0 for k in range(1, case.surveys + 1)},
    }
    dynamics, fleets, catchabilities = model.dynamics(inputs, np), [], []
    for k, (totals, numbers) in enumerate(model.expected(inputs, dynamics, np)):
        name, cv, scale = (f"survey{k}", SURVEY_CV, 1 / np.mean(totals)) if k else ("landings", landings_cv, 1)
        shares = np.array(numbers) / np.sum(numbers, axis=1, keepdims=True)
        observed = scale * np.array(totals) * np.exp(rng.normal(0, log_sd(cv), len(YEARS)))
        fleets.append(Sampled(name, observed, rng.multinomial(SAMPLE_SIZE, shares) / SAMPLE_SIZE, cv, case.selectivity))
        catchabilities.append(float(scale * survey_at_age.max()))
    data = CatchAtAgeData(YEARS, AGES, biology(), fleets[0], tuple(fleets[1:]))
    return data, _stock(np.array(dynamics.numbers), np.array(dynamics.f)), catchabilities[1:]
