"""No key is ignored in silence: setting it changes a result, or gives a warning that names it."""

import shutil
from functools import cache

import pytest

from refpts_cli.errors import RefptsError
from refpts_cli.execution import runner
from refpts_cli.formats.stock.toml_settings import all_keys, section_in
from refpts_cli.steps import catalogue
from tests.support import STOCKS, edit_table, load, messages

OTHER_TABLE = object()  # the stock's own table of that key, with its numbers changed
VALUES = {
    "species": "Clupea harengus",
    "fbar_ages": [4, 6],
    "plus_group": False,
    "seed": 5,
    "points": "estimated",
    "fbar_weights": "numbers",
    "data.covariance": "at_age.csv",
    "eqsim.btrigger_years": 1,
    "forecast.method": "sam",
    "forecast.f_noise": False,
    "forecast.fsq_years": 3,
    "forecast.landed_years": 5,
    "forecast.rho": 0.2,
    "forecast.ssb_year": "advice",
    "rules.NAME.floor": 0.05,
    "rules.NAME.max_decrease": 0.02,
    "rules.NAME.max_increase": 0.02,
    "units.numbers": "ones",
    "units.weight": "g",
    "units.biomass": "kg",
    "data.at_age": OTHER_TABLE,
    "data.series": OTHER_TABLE,
    "data.schedule": "at_age.csv",
    "data.forecast": "at_age.csv",
    "data.catch_equation": "pope",
    "data.recruitment_age": 2,
    "data.spawning_season": 1,
    "assessment.model": "catch-at-age",
    "assessment.lowestoft": ".",
    "assessment.config": "at_age.csv",
    "assessment.at_age": OTHER_TABLE,
    "assessment.indices": OTHER_TABLE,
    "assessment.f_correlation": "none",
    "assessment.f_plateau_age": 5,
    "assessment.totals": OTHER_TABLE,
    "assessment.age_proportions": OTHER_TABLE,
    "assessment.landings_cv": 0.1,
    "assessment.survey_cv": 0.3,
    "assessment.sample_size": 50,
    "assessment.selectivity": "double-logistic",
    "assessment.survey_selectivity": "double-logistic",
    "assessment.steepness": 0.6,
    "assessment.bias_adjustment": "median",
    "assessment.initial_f": 0.2,
    "assessment.peels": 1,
    "assessment.leave_out": True,
    "assessment.jitter": 1,
    "assessment.weights": "indices.csv",
    "assessment.fixed": {"sd_n_1": 0.05},
    "assessment.surveys.NAME.time": 0.5,
    "assessment.surveys.NAME.plateau_age": 3,
    "assessment.surveys.NAME.correlated": True,
    "assessment.surveys.NAME.plus_group": True,
    "assessment.surveys.NAME.cv": 0.4,
    "assessment.surveys.NAME.selectivity": "double-logistic",
    "averaging.biology_years": 8,
    "averaging.selectivity_years": 8,
    "averaging.fixed_fleets": ["trawl"],
    "averaging.fleet_shares": {"trawl": 0.5},
    "recruitment.model": "ricker",
    **{
        f"recruitment.curve.{name}": 0.3
        for name in ("steepness", "sigma", "rho", "r0_log_se", "steepness_se")
    },
    "recruitment.curve.model": "ricker",
    "recruitment.curve.r0": 70_000,
    "recruitment.curve.basis": "median",
    "recruitment.years": [1995, 2020],
    "recruitment.exclude": [2000],
    "recruitment.steepness_prior.mean": 0.5,
    "recruitment.steepness_prior.logit_sd": 0.1,
    "recruitment.breakpoint": 50_000,
    "recruitment.bend": 0.2,
    "recruitment.edf": 4,
    "recruitment.breakpoint_logit_sd": 1.4,
    "recruitment.cap": True,
    "recruitment.cap_in_fit": True,
    "recruitment.interval": "bootstrap",
    "recruitment.resample": "pairs",
    "recruitment.resamples": 50,
    "recruitment.sigma": 0.7,
    "recruitment.rho": 0.7,
    "recruitment.bias_correction": True,
    "blim.method": "p50",
    "blim.ices_type": 5,
    "blim.years": [1990, 2010],
    "blim.bpa": 60_000,
    "blim.fraction": 0.2,
    "blim.sigma": 0.4,
    "blim.resamples": 30,
    "brp.proxy": "msy",
    "brp.percent": 25,
    "brp.trigger": 0.5,
    "brp.productivity": "high",
    "brp.also": [20],
    "brp.yield": "catch",
    "brp.basis": "mean",
    "brp.forecast": True,
    "fp05.method": "eqsim",
    "fp05.risk": "prob1",
    "fp05.iterations": 60,
    "fp05.years": 60,
    "fp05.judged_years": 20,
    "eqsim.models": "ricker",
    "eqsim.biology_years": 5,
    "eqsim.selectivity_years": 5,
    "eqsim.advice_cv": 0.4,
    "eqsim.advice_autocorrelation": 0.1,
    "eqsim.autocorrelation": False,
    "eqsim.breakpoint": "bloss",
    "eqsim.averaged": "biology,selectivity",
    "eqsim.btrigger": 90_000,
    "eqsim.ssb_cv": 0.4,
    "eqsim.flim": "curves",
    "eqsim.fpa": "flim",
    "eqsim.sigma_f": 0.3,
    "system": "ices",
    "recruitment.exclude_ssb_years": [2000],
    "eqsim.rounding": True,
    "uncertainty.m_cv": 0.2,
    "uncertainty.include": "curve",
    "simulate.rule": "nz",
    "simulate.assessment": "refit",
    "simulate.checkpoint": "unused.checkpoint",
    "simulate.iterations": 30,
    "simulate.years": 30,
    "simulate.judged_years": 5,
    "simulate.rule_model": "ricker",
    "simulate.true_model": "ricker",
    "simulate.true_recruitment_years": [2000, 2020],
    "simulate.true_biology_years": 8,
    "simulate.true_selectivity_years": 8,
    "simulate.true_m_factor": 1.2,
    "simulate.assessment_cv": 0.2,
    "simulate.assessment_autocorrelation": 0.5,
    "simulate.implementation_cv": 0.2,
    "rules.NAME.f": 0.1,
    "rules.NAME.trigger": "2btrg",
    "rules.NAME.stop": "1btrg",
    "rules.NAME.max_change": 0.02,
    "rules.NAME.free_below_trigger": True,
    "rules.NAME.escapement": "1.5btrg",
    "forecast.scenario": "f=0.1",
    "forecast.intermediate": "catch=9000",
    "forecast.recruits": 30_000,
    "forecast.advice_year": 2028,
    "forecast.biology_years": 8,
    "forecast.selectivity_years": 8,
    "forecast.at_age": "at_age.csv",
    "forecast.tac": 9000,
    "forecast.advice": 9000,
    "forecast.iterations": 50,
    "species_group": "flatfish",
    "forecast.years": 4,
    "forecast.draws": "at_age.csv",
    "forecast.ramp": [0.9, 0.1],
    "forecast.ramp_on": "f",
    "forecast.pstar": 0.3,
    "forecast.sigma": 1,
    "forecast.sigma_growth": 0,
    "forecast.buffers": 0.8,
    "forecast.buffer_on": "f",
    "forecast.abc_share": 0.5,
    "forecast.catches": {"2027": 5000},
    "forecast.spr_percent": 70,
    "rebuild.target": "0.45b0",
    "rebuild.year": 2033,
    "rebuild.probability": 0.7,
    "rebuild.years": 10,
    "classify.scheme": "kobe",
    "classify.cv": 0.1,
    **{f"advice.{name}": 0.33 for name in ("fmsy", "fmsy_lower", "fmsy_upper", "fpa", "flim")},
    **{f"advice.{name}": 77_000 for name in ("blim", "bpa", "btrigger", "bmsy", "b0")},
}
NOT_SETTINGS = (
    "format",
    "name",
    "description",
    "units.decimal",
)  # they say what a file is, and how to read it
KEYS = [
    key for key, field in all_keys() if not section_in(field.type)[0] and key not in NOT_SETTINGS
]
STATED = {"model": "beverton-holt", "r0": 5e4, "steepness": 0.7, "sigma": 0.5}
QUICK = {
    "fp05.iterations": 40,
    "blim.resamples": 40,
    "simulate.iterations": 20,
    "simulate.years": 20,
    "forecast.iterations": 40,
    "rebuild.years": 12,
}
# Each key is tried as a newcomer would, on the defaults; some also where they are meant to act.
SETTINGS = {
    "plain": ("medium", QUICK, ""),
    "eqsim": (
        "medium",
        QUICK | {"fp05.method": "eqsim", "fp05.years": 70},
        "eqsim recruitment averaging advice",
    ),
    "rule": ("medium", QUICK | {"simulate.rule": "NAME", "rules.NAME.f": 0.3}, "rules"),
    "stated": (
        "medium",
        QUICK | {f"recruitment.curve.{key}": x for key, x in STATED.items()},
        "recruitment",
    ),
    "pfmc": ("low", QUICK | {"system": "pfmc"}, "species_group forecast.r forecast.s brp.p brp.t"),
    "npfmc": (
        "low",
        QUICK | {"system": "npfmc", "forecast.scenario": "standard", "forecast.years": 3},
        "forecast.abc forecast.catches forecast.spr recruitment.years",
    ),
    "series": ("series", {}, "units data advice blim averaging recruitment species"),
    "state-space": (
        "state-space",
        {"blim.resamples": 40},
        "assessment recruitment.years recruitment.interval recruitment.edf",
    ),
    "catch-at-age": (
        "catch-at-age",
        {"blim.resamples": 40},
        "assessment.s assessment.l assessment.f assessment.a assessment.t assessment.b "
        "assessment.i",
    ),
}
# These keys shape a curve that the usual steps fit only in passing, so are tried where it counts.
TRIED_WITH = {
    "recruitment.breakpoint_logit_sd": {"blim.method": "conditioned-hockey-stick"},
    "recruitment.cap_in_fit": {"recruitment.model": "ricker"},
}
SURVEYS = {"state-space": "spring", "catch-at-age": "survey1"}
CASES = [
    (setting, key)
    for setting, (_, keys, sections) in SETTINGS.items()
    for key in KEYS
    if (
        key.startswith(tuple(sections.split()))
        if sections
        else not key.startswith(("assessment", "rules", "data.series"))
    )
]


def outcome(setting, folder, keys):
    name, usual, _ = SETTINGS[setting]
    steps = (
        ("assess", "fit-sr", "blim", "brp")
        if name in SURVEYS
        else [step for step in catalogue.STEPS if step != "assess"]
    )
    found = runner.perform(runner.Task(load(folder or name, **usual | keys), tuple(steps)))
    return [
        row
        for row in found.rows
        if not row.is_provenance and not row.quantity.startswith("option.")
    ], messages(found)


@cache
def usual_outcome(setting):
    return outcome(setting, None, {})


@pytest.mark.parametrize(("setting", "key"), CASES)
def test_a_key_changes_a_result_or_is_named(setting, key, tmp_path):
    name, value, folder = SETTINGS[setting][0], VALUES[key], None
    if value is OTHER_TABLE:
        section, inner = key.split(".")
        folder = shutil.copytree(STOCKS / name, tmp_path / name)
        own = (
            getattr(getattr(load(name).settings, section), inner) or next(folder.glob("*.csv")).name
        )
        value = shutil.copy(folder / own, folder / "other.csv").name
        edit_table(folder / value, scale_some)
    companions = TRIED_WITH.get(key, {})
    try:
        rows, warnings = outcome(
            setting, folder, companions | {key.replace("NAME", SURVEYS.get(name, "NAME")): value}
        )
    except RefptsError:  # refused aloud
        return
    before, usual_warnings = (
        outcome(setting, None, companions) if companions else usual_outcome(setting)
    )
    named = ".".join(key.split(".")[:2])
    assert rows != before or any(
        named in warning for warning in warnings if warning not in usual_warnings
    )


def scale_some(row):
    if int(row.get("year", row.get("age"))) % 3 == 0:
        for column in ("numbers", "ssb", "stock_weight", "index", "landings"):
            if row.get(column):
                row[column] = float(row[column]) * (1.1 + 0.02 * int(row.get("age") or 0))
