"""The one table of results: which rows hold each kind, and which other kinds it depends on.

Which keys affect a kind is marked on the keys themselves (settings/effects.py).
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.glossary import is_written_by, unit_of
from refpts_cli.results.rows import SELECTED, Row
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.key_tracking import mark_of

# Names in the result table's `method` column.
PER_RECRUIT = "per-recruit"
LESLIE = "leslie"
LIFE_TABLE = "life-table"
MODEL_AVERAGE = "model-average"
MEAN_RECRUITMENT = "mean-recruitment"
LONG_PROJECTION = "long-projection"
CONSTANT_F = "constant-f"
EQSIM = "eqsim"

# The steps whose given rows are used in place of working the results out again.
REUSABLE_STEPS = ("fit-sr", "blim", "brp", "fp05")
# The steps whose rows nothing reads back. Each may use all that the reusable steps give.
FINAL_STEPS = ("simulate", "forecast", "rebuild", "classify")

_ANY_CURVE = "any curve"
_PERCENT = r"\d+(\.\d+)?"
_PER_RECRUIT_F = rf"fsq|f01|fmax|fspr{_PERCENT}"
_PROJECTION_DESIGN = "sigma|rho|iterations|.*_mc_se"
_BLIMS = (Kind.BLIM, Kind.BLIM_FROM_B0)


class Rows(NamedTuple):
    """Rows of the result table. `quantities` is a regular expression."""

    step: str
    method: str
    quantities: str


@dataclass(frozen=True)
class Result:
    """What is known of one kind of result."""

    used_by: tuple[str, ...]  # the steps whose results may depend on it
    depends_on: tuple[Kind, ...] = ()
    rows: tuple[Rows, ...] = ()


def _from(step: str) -> tuple[str, ...]:
    """Return this step and all that can follow it in a pipe."""
    steps = ("assess", *REUSABLE_STEPS, *FINAL_STEPS)
    return steps[steps.index(step) :]


# The blim step may use the targets, because its automatic method compares Blim with Bthresh.
# A row belongs to the first kind in this table whose pattern it matches.
RESULTS = {
    Kind.DESCRIPTION: Result(used_by=()),
    Kind.DATA_FILES: Result(used_by=()),  # the checksum of the data is recorded in their place
    Kind.DATA: Result(_from("assess")),
    Kind.ASSESSMENT: Result(_from("assess")),
    Kind.FRAMEWORK: Result(_from("assess")),
    Kind.RANDOM_DRAWS: Result(_from("fit-sr")),
    Kind.POINTS_IN_FORCE: Result(FINAL_STEPS),
    Kind.AGREED_LIMITS: Result(_from("blim")),
    Kind.AGREED_TRIGGER: Result(_from("fp05")),
    Kind.AGREED_POINTS: Result(FINAL_STEPS),
    Kind.PAIRS: Result(_from("fit-sr")),
    Kind.SCHEDULE: Result(_from("blim")),
    Kind.INTERVALS: Result(_from("blim")),
    Kind.CURVE: Result(
        _from("fit-sr"),
        depends_on=(Kind.PAIRS,),
        rows=(
            Rows("fit-sr", SELECTED, "model"),
            Rows("fit-sr", _ANY_CURVE, r"r0|steepness|rmax|cap|basis|(slope|knot)\d+"),
        ),
    ),
    Kind.SPREAD: Result(
        _from("fp05"), depends_on=(Kind.PAIRS,), rows=(Rows("fit-sr", _ANY_CURVE, "sigma|rho"),)
    ),
    Kind.PER_RECRUIT: Result(
        _from("blim"),
        depends_on=(Kind.SCHEDULE, Kind.INTERVALS),
        rows=(Rows("brp", PER_RECRUIT, _PER_RECRUIT_F),),
    ),
    Kind.B0: Result(
        _from("blim"),
        depends_on=(Kind.CURVE, Kind.SCHEDULE, Kind.INTERVALS),
        rows=(Rows("brp", _ANY_CURVE, "b0|basis"),),
    ),
    Kind.F_POINT: Result(
        _from("blim"),
        depends_on=(Kind.B0,),
        rows=(
            Rows("brp", _ANY_CURVE, rf"fmsy(_lower|_upper|_forecast)?|fcrash|fb{_PERCENT}"),
            Rows("brp", _ANY_CURVE, "r0|.*_unstable"),
        ),
    ),
    Kind.BIOMASS_POINT: Result(
        _from("blim"),
        depends_on=(Kind.F_POINT, Kind.PER_RECRUIT),
        rows=(
            Rows("brp", _ANY_CURVE, rf"b?msy(_forecast)?|ssb_({_PER_RECRUIT_F}|fb{_PERCENT})"),
            Rows("brp", _ANY_CURVE, "(ssb|fbar)_over_.*"),
        ),
    ),
    Kind.SEEN_RECRUITMENT: Result(
        _from("blim"),
        depends_on=(Kind.PAIRS, Kind.PER_RECRUIT),
        rows=(
            Rows("brp", MEAN_RECRUITMENT, f"b0|ssb_({_PER_RECRUIT_F})"),
            Rows("brp", LONG_PROJECTION, f"b0|ssb_({_PER_RECRUIT_F})"),
        ),
    ),
    Kind.EXTRA_POINTS: Result(_from("brp")),
    Kind.GROWTH: Result(_from("blim"), rows=(Rows("brp", LESLIE, "r|generation_time"),)),
    Kind.PRODUCTIVITY: Result(
        _from("blim"), depends_on=(Kind.GROWTH,), rows=(Rows("brp", LESLIE, "productivity"),)
    ),
    Kind.FBRP: Result(
        _from("blim"),
        depends_on=(Kind.PRODUCTIVITY, Kind.PER_RECRUIT, Kind.F_POINT),
        rows=(Rows("brp", SELECTED, "fbrp"),),
    ),
    Kind.BTRG: Result(
        _from("blim"),
        depends_on=(Kind.FBRP, Kind.BIOMASS_POINT),
        rows=(Rows("brp", SELECTED, "btrg"),),
    ),
    Kind.BTRIGGER: Result(
        _from("brp"),
        depends_on=(Kind.BTRG, Kind.PRODUCTIVITY),
        rows=(Rows("brp", SELECTED, "btrigger"),),
    ),
    Kind.BTHRESH: Result(
        _from("blim"), depends_on=(Kind.BTRG,), rows=(Rows("brp", SELECTED, "bthresh"),)
    ),
    Kind.BLIM: Result(
        _from("blim"),
        depends_on=(Kind.PAIRS, Kind.INTERVALS),
        rows=(Rows("blim", SELECTED, "blim"),),
    ),
    Kind.BLIM_FROM_B0: Result(_from("blim"), depends_on=(Kind.B0,)),
    Kind.BPA: Result(_from("blim"), depends_on=_BLIMS, rows=(Rows("blim", SELECTED, "bpa"),)),
    Kind.FLIM: Result(
        _from("brp"), depends_on=(Kind.B0, *_BLIMS), rows=(Rows("brp", _ANY_CURVE, "flim"),)
    ),
    Kind.CONSTANT_F: Result(
        _from("fp05"),
        depends_on=(Kind.CURVE, Kind.SPREAD, Kind.SCHEDULE, *_BLIMS),
        rows=(Rows("fp05", CONSTANT_F, f"fp05|fmmy|mmy|{_PROJECTION_DESIGN}"),),
    ),
    Kind.EQSIM_TRIGGER: Result(
        _from("fp05"),
        depends_on=(Kind.EQSIM, Kind.BPA),
        rows=(Rows("fp05", EQSIM, "btrigger(_mc_se)?"),),
    ),
    Kind.EQSIM_FPA: Result(
        _from("fp05"),
        depends_on=(Kind.EQSIM, Kind.EQSIM_TRIGGER),
        rows=(Rows("fp05", EQSIM, "fpa(_mc_se)?"),),
    ),
    Kind.EQSIM_FMSY: Result(
        _from("fp05"),
        depends_on=(Kind.EQSIM, Kind.EQSIM_FPA),
        rows=(Rows("fp05", EQSIM, "fmsy(_lower|_upper)?(_mc_se)?"),),
    ),
    Kind.EQSIM: Result(
        _from("fp05"),
        depends_on=(Kind.PAIRS, *_BLIMS),
        rows=(
            Rows("fp05", EQSIM, "fp05|fmmy(_lower|_upper)?|mmy|flim"),
            Rows("fp05", EQSIM, f"share_.*|advice_.*|.*_years|{_PROJECTION_DESIGN}"),
        ),
    ),
    Kind.FTRG: Result(
        _from("fp05"),
        depends_on=(Kind.FBRP, Kind.CONSTANT_F, Kind.EQSIM, Kind.EQSIM_FMSY),
        rows=(Rows("fp05", SELECTED, "ftrg"),),
    ),
    Kind.BLIM_DOUBT: Result(
        _from("blim"), depends_on=_BLIMS, rows=(Rows("blim", SELECTED, "doubt_.*"),)
    ),
    Kind.TARGET_DOUBT: Result(
        _from("brp"),
        depends_on=(Kind.BTHRESH, *_BLIMS),
        rows=(Rows("brp", SELECTED, "doubt_.*"),),
    ),
    Kind.HARVEST_RULES: Result(used_by=("simulate", "forecast", "rebuild")),
    Kind.SIMULATION: Result(used_by=("simulate",)),
    Kind.FORECAST: Result(used_by=("simulate", "forecast", "rebuild")),
    Kind.REBUILDING: Result(used_by=("rebuild",)),
    Kind.STATUS: Result(used_by=("classify",)),
    Kind.REPORTED: Result(
        used_by=(),
        rows=(
            Rows("brp", PER_RECRUIT, "spr0|fbar_over_.*"),
            Rows("brp", LIFE_TABLE, "r|generation_time|productivity"),
            Rows("brp", MEAN_RECRUITMENT, "recruits|b?msy"),
            Rows("brp", LONG_PROJECTION, "recruits|b?msy_forecast"),
            Rows("brp", SELECTED, "model|depletion|species_group|ftrg"),
        ),
    ),
}


@cache
def all_dependencies(kind: Kind) -> frozenset[Kind]:
    """Return every kind of result that this kind depends on, directly or through others."""
    dependencies = set(RESULTS[kind].depends_on)
    for direct in RESULTS[kind].depends_on:
        dependencies |= all_dependencies(direct)
    return frozenset(dependencies)


def decides(key: str, kind: Kind) -> bool:
    """Return whether a key directly affects this kind of result."""
    return kind in mark_of(key).kinds


def deciding_keys(keys: Collection[str], kind: Kind) -> tuple[str, ...]:
    """Return those of the keys that were set which chose this kind of result."""
    return tuple(key for key in keys if decides(key, kind) and mark_of(key).unless_set not in keys)


def influences(key: str, kind: Kind) -> bool:
    """Return whether a key affects this kind of result, directly or through another result."""
    return any(decides(key, other) for other in (kind, *all_dependencies(kind)))


def shapes_the_data(key: str) -> bool:
    """Return whether the stock's files must be read again when this key changes."""
    return decides(key, Kind.DATA) or decides(key, Kind.DATA_FILES)


def is_recorded(key: str, step: str) -> bool:
    """Return whether a step's rows record this key, so that it travels down a pipe."""
    return any(step in RESULTS[kind].used_by for kind in mark_of(key).kinds)


def _matches(patterns: Iterable[Rows], step: str, method: str, quantity: str) -> bool:
    return any(
        (rows.step, rows.method) == (step, method) and re.fullmatch(rows.quantities, quantity)
        for rows in patterns
    )


@cache
def kind_named(step: str, method: str, quantity: str) -> Kind | None:
    """Return the kind of result that a row of these names holds, or None if no step writes it."""
    is_curve = step in ("fit-sr", "brp") and method in CURVES
    is_average_of_curves = step == "brp" and method == MODEL_AVERAGE
    listed_method = _ANY_CURVE if is_curve or is_average_of_curves else method
    for kind, result in RESULTS.items():
        if _matches(result.rows, step, listed_method, quantity):
            return kind

    # The remaining rows have names that depend on a curve, a Blim method or the user.
    if step == "fit-sr" and is_curve:
        return _kind_in_fit(method, quantity)
    if step == "blim" and method != SELECTED:
        if quantity == "blim":
            return Kind.BLIM
        return Kind.REPORTED if quantity in ("cv", "implied_steepness", "support") else None
    if step == "fp05" and method != SELECTED and quantity == "fp05":
        return Kind.CONSTANT_F  # an Fp05 from another tool, under any name
    if step in ("convert", "study"):
        return Kind.REPORTED
    if step not in REUSABLE_STEPS and unit_of(quantity) is not None:
        return Kind.REPORTED
    return None


def _kind_in_fit(model: str, quantity: str) -> Kind | None:
    if quantity in CURVES[model].parameters or (quantity == "alpha" and model.endswith("spline")):
        return Kind.CURVE
    belongs_elsewhere = quantity in ("alpha", "beta", "gamma", "model")
    if is_written_by("fit-sr", quantity) and not belongs_elsewhere:
        return Kind.REPORTED
    return None


def kind_of_blim(method: str) -> Kind:
    """Return the kind of a Blim that was set by this method."""
    return Kind.BLIM_FROM_B0 if method == "b0-fraction" else Kind.BLIM


def kind_of(row: Row) -> Kind | None:
    """Return the kind of result that a row holds, or None if no step writes such a row."""
    if row.is_provenance:
        return Kind.REPORTED
    kind = kind_named(row.step, row.method, row.quantity)
    if kind is Kind.BLIM and Kind.BLIM_FROM_B0 in map(kind_of_blim, (row.method, row.label)):
        return Kind.BLIM_FROM_B0
    return kind
