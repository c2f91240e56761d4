"""The kinds of result that later results rest on: which rows hold each, which keys decide it, and what it rests on."""

import re
from enum import Enum
from fnmatch import fnmatchcase
from functools import cache
from typing import NamedTuple

from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.glossary import is_written_by, unit_of
from refpts_cli.results.rows import SELECTED, Row

PER_RECRUIT, LESLIE, LIFE_TABLE, AVERAGE = "per-recruit", "leslie", "life-table", "model-average"
CONSTANT_F, EQSIM = "constant-f", "eqsim"
STANDING_STEPS = ("fit-sr", "blim", "brp", "fp05")  # those whose given rows take the place of work


class Kind(Enum):
    PAIRS = "the stock-recruit pairs"
    SCHEDULE = "the biology and selectivity"
    CURVE = "the curve"
    SPREAD = "sigma and rho"
    PER_RECRUIT = "the per-recruit points"
    B0 = "B0"
    F_POINT = "the equilibrium F points"
    BIOMASS_POINT = "the equilibrium biomasses"
    GROWTH = "r and the generation time"
    PRODUCTIVITY = "the productivity class"
    FBRP = "Fbrp"
    BTRG = "Btrg"
    BTRIGGER = "Btrigger"
    BTHRESH = "Bthresh"
    BLIM = "Blim"
    BLIM_FROM_B0 = "Blim as a fraction of B0"
    BPA = "Bpa"
    FLIM = "Flim"
    CONSTANT_F = "the constant-F projection"
    EQSIM = "EqSim"
    EQSIM_TRIGGER = "MSY Btrigger"
    EQSIM_FPA = "Fpa"
    EQSIM_FMSY = "EqSim's Fmsy"
    FTRG = "Ftrg"
    BLIM_DOUBT = "a doubt about Blim"
    TARGET_DOUBT = "a doubt about the targets"
    REPORTED = "a result that nothing rests on"


class _Definition(NamedTuple):
    keys: str  # patterns, separated by spaces
    rests_on: tuple[Kind, ...] = ()


_BLIM_KEYS = "blim.method blim.ices_type blim.years blim.fraction blim.resamples"
_PROJECTION_KEYS = "fp05.risk fp05.iterations fp05.*years"
_BLIMS = Kind.BLIM, Kind.BLIM_FROM_B0
_DEFINITIONS = {
    Kind.PAIRS: _Definition("recruitment.years recruitment.exclude* data.recruitment_age"),
    Kind.SCHEDULE: _Definition("averaging.* brp.yield"),
    Kind.CURVE: _Definition(
        "recruitment.model recruitment.steepness_prior recruitment.breakpoint recruitment.bend recruitment.edf "
        "recruitment.curve "
        "recruitment.interval recruitment.resample* recruitment.years recruitment.exclude*",
        (Kind.PAIRS,),
    ),
    Kind.SPREAD: _Definition("recruitment.sigma recruitment.rho", (Kind.PAIRS,)),
    Kind.PER_RECRUIT: _Definition("", (Kind.SCHEDULE,)),
    Kind.B0: _Definition("brp.basis", (Kind.CURVE, Kind.SCHEDULE)),
    Kind.F_POINT: _Definition("", (Kind.B0,)),
    Kind.BIOMASS_POINT: _Definition("", (Kind.F_POINT, Kind.PER_RECRUIT)),
    Kind.GROWTH: _Definition(""),
    Kind.PRODUCTIVITY: _Definition("brp.productivity", (Kind.GROWTH,)),
    Kind.FBRP: _Definition("brp.proxy brp.percent", (Kind.PRODUCTIVITY, Kind.PER_RECRUIT, Kind.F_POINT)),
    Kind.BTRG: _Definition("", (Kind.FBRP, Kind.BIOMASS_POINT)),
    Kind.BTRIGGER: _Definition("brp.trigger", (Kind.BTRG,)),
    Kind.BTHRESH: _Definition("", (Kind.BTRG,)),
    Kind.BLIM: _Definition(_BLIM_KEYS, (Kind.PAIRS,)),
    Kind.BLIM_FROM_B0: _Definition(_BLIM_KEYS, (Kind.B0,)),
    Kind.BPA: _Definition("blim.sigma blim.bpa", _BLIMS),
    Kind.FLIM: _Definition("", (Kind.B0, *_BLIMS)),
    Kind.CONSTANT_F: _Definition(
        f"{_PROJECTION_KEYS} recruitment.bias_correction",
        (Kind.CURVE, Kind.SPREAD, Kind.SCHEDULE, *_BLIMS),
    ),
    Kind.EQSIM: _Definition(
        f"{_PROJECTION_KEYS} eqsim.[amr]* eqsim.*_years eqsim.breakpoint eqsim.flim brp.yield averaging.fleet_shares",
        (Kind.PAIRS, *_BLIMS),
    ),
    Kind.EQSIM_TRIGGER: _Definition("eqsim.btrigger", (Kind.EQSIM, Kind.BPA)),
    Kind.EQSIM_FPA: _Definition("eqsim.fpa eqsim.sigma_f eqsim.ssb_cv", (Kind.EQSIM_TRIGGER,)),
    Kind.EQSIM_FMSY: _Definition("", (Kind.EQSIM_FPA,)),
    Kind.FTRG: _Definition("fp05.method system", (Kind.FBRP, Kind.CONSTANT_F, Kind.EQSIM_FMSY)),
    Kind.BLIM_DOUBT: _Definition("", _BLIMS),
    Kind.TARGET_DOUBT: _Definition("", (Kind.BTHRESH, *_BLIMS)),
    Kind.REPORTED: _Definition(""),
}


@cache
def foundations(kind: Kind) -> frozenset[Kind]:
    """All that a kind rests on, however far back."""
    direct = _DEFINITIONS[kind].rests_on
    return frozenset(direct).union(*map(foundations, direct))


@cache
def decides(key: str, kind: Kind) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in _DEFINITIONS[kind].keys.split())


def bears_on(key: str, kind: Kind) -> bool:
    return any(decides(key, own) for own in (kind, *foundations(kind)))


_X = r"\d+(\.\d+)?"
_PER_RECRUIT_F = rf"fsq|f01|fmax|fspr{_X}"
_TARGETS = {"fbrp": Kind.FBRP, "btrg": Kind.BTRG, "btrigger": Kind.BTRIGGER, "bthresh": Kind.BTHRESH}
_SPREAD_AND_DESIGN = "sigma|rho|iterations|.*_mc_se"
# By step and method, with `curve` for any curve; then by a pattern for the quantity.
_ROWS: dict[tuple[str, str], dict[str, Kind]] = {
    ("fit-sr", SELECTED): {"model": Kind.CURVE},
    ("fit-sr", "curve"): {r"r0|steepness|rmax|cap|basis|(slope|knot)\d+": Kind.CURVE, "sigma|rho": Kind.SPREAD},
    ("blim", SELECTED): {"blim": Kind.BLIM, "bpa": Kind.BPA, "doubt_.*": Kind.BLIM_DOUBT},
    ("brp", PER_RECRUIT): {_PER_RECRUIT_F: Kind.PER_RECRUIT, "spr0|fbar_over_.*": Kind.REPORTED},
    ("brp", "curve"): {
        "b0|basis": Kind.B0,
        rf"fmsy(_lower|_upper|_forecast)?|fcrash|fb{_X}|r0|.*_unstable": Kind.F_POINT,
        rf"b?msy(_forecast)?|ssb_({_PER_RECRUIT_F}|fb{_X})|(ssb|fbar)_over_.*": Kind.BIOMASS_POINT,
        "flim": Kind.FLIM,
    },
    ("brp", LESLIE): {"r|generation_time": Kind.GROWTH, "productivity": Kind.PRODUCTIVITY},
    ("brp", LIFE_TABLE): {"r|generation_time|productivity": Kind.REPORTED},
    ("brp", SELECTED): _TARGETS | {"model": Kind.REPORTED, "doubt_.*": Kind.TARGET_DOUBT},
    ("fp05", CONSTANT_F): {f"fp05|fmmy|mmy|{_SPREAD_AND_DESIGN}": Kind.CONSTANT_F},
    ("fp05", EQSIM): {
        "btrigger(_mc_se)?": Kind.EQSIM_TRIGGER,
        "fpa(_mc_se)?": Kind.EQSIM_FPA,
        "fmsy(_lower|_upper)?(_mc_se)?": Kind.EQSIM_FMSY,
        f"fp05|fmmy(_lower|_upper)?|mmy|flim|share_.*|advice_.*|.*_years|{_SPREAD_AND_DESIGN}": Kind.EQSIM,
    },
    ("fp05", SELECTED): {"ftrg": Kind.FTRG},
}


@cache
def kind_named(step: str, method: str, quantity: str) -> Kind | None:
    """None for what no step writes."""
    is_curve = step in ("fit-sr", "brp") and (method in CURVES or (step, method) == ("brp", AVERAGE))
    for pattern, kind in _ROWS.get((step, "curve" if is_curve else method), {}).items():
        if re.fullmatch(pattern, quantity):
            return kind
    if step == "fit-sr" and is_curve:
        if quantity in CURVES[method].parameters or (quantity == "alpha" and method.endswith("spline")):
            return Kind.CURVE
        is_reported = is_written_by(step, quantity) and quantity not in ("alpha", "beta", "gamma", "model")
    elif step == "blim" and method != SELECTED:
        if quantity == "blim":
            return Kind.BLIM
        is_reported = quantity in ("cv", "implied_steepness", "support")
    elif step == "fp05" and method != SELECTED and quantity == "fp05":  # from another tool, under any name
        return Kind.CONSTANT_F
    else:
        is_reported = step not in STANDING_STEPS and unit_of(quantity) is not None
    return Kind.REPORTED if is_reported or step in ("convert", "study") else None


def kind_of(row: Row) -> Kind | None:
    kind = Kind.REPORTED if row.is_provenance else kind_named(row.step, row.method, row.quantity)
    return Kind.BLIM_FROM_B0 if kind is Kind.BLIM and "b0-fraction" in (row.method, row.label) else kind


# The keys that each step is the first to use. Its results may rest on these, and on those of the steps before it.
_FIRST_USES = {
    "assess": "system assessment.* units.* fbar_ages plus_group data.* recruitment.model recruitment.bend",
    "fit-sr": "seed species recruitment.[!srb]* recruitment.breakpoint recruitment.steepness_prior recruitment.res*",
    "blim": "blim.* advice.blim advice.bpa averaging.* brp.[bpy]*",
    "brp": "brp.*",
    "fp05": "fp05.* eqsim.* recruitment.* advice.btrigger",
}
_DATA_FILES = "data.at_age data.series data.schedule assessment.at_age assessment.lowestoft assessment.config "
_DATA_FILES += "forecast.at_age assessment.indices assessment.totals assessment.age_proportions"


def _matches(key: str, patterns: str) -> bool:
    return any(fnmatchcase(key, pattern) for pattern in patterns.split())


def shapes_the_data(key: str) -> bool:
    return _matches(key, "assessment.* units.* fbar_ages plus_group data.*")


@cache
def is_recorded(key: str, step: str) -> bool:
    """Whether a step's rows carry this key. Paths are left to the data's checksum."""
    steps = list(_FIRST_USES)
    patterns = " ".join(_FIRST_USES[name] for name in (steps[: steps.index(step) + 1] if step in steps else steps))
    patterns += "" if step in steps else f" advice.* {step}.*" + " rules.*" * (step != "classify")
    return _matches(key, patterns) and not _matches(key, _DATA_FILES)
