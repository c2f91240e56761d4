"""The Pacific council's choices behind a Stock Synthesis forecast, as keys of the stock file.

A report does not repeat its forecast file. It gives each year's OFL, catch and SSB, from which the
control rule is read: under the right one, the buffers come out as numbers of three decimals,
or the same in every year.
"""

import re
from dataclasses import dataclass, field
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from refpts_cli.data.stock import caught_fraction
from refpts_cli.formats.importers.base import by_year
from refpts_cli.formats.importers.stock_synthesis.at_age import NotAtAge, Population
from refpts_cli.formats.importers.stock_synthesis.benchmarks import unfished_ssb
from refpts_cli.formats.importers.stock_synthesis.report import FORECAST, DamagedTable, Report
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.solvers import find_root
from refpts_cli.settings.system_defaults import PACIFIC_GROUPS

_BUFFER_DECIMALS = 3
_ROUNDING_ERROR = 6e-5  # of a buffer that is worked out from numbers of six digits
_LARGEST_BUFFER_STEP = 0.03  # from one year to the next
_FEWEST_YEARS_UNDER_RULE = 2  # One year alone could fit a rule by chance.
_USUAL_FIXED_YEARS = 2
_USUAL_YEARS = 12
_MOST_YEARS = 200  # that forecast.years allows
_JOIN_STEEPNESS = 10  # per unit of SSB
_SHARE_AT_FOOT = 1e-4
_HIGHEST_F_MULTIPLE = 1e5
_SAME_SHARE = 1e-3  # of B0


@dataclass(frozen=True)
class OwnForecast:
    """The keys that bring a report's forecast back under the system pfmc."""

    spr_percent: float | None = None  # for brp.percent
    keys: dict[str, Any] = field(default_factory=dict)  # those under [forecast]
    notes: list[str] = field(default_factory=list)
    # The report's own values by year, for the years that its control rule governs.
    ofl: dict[int, float] = field(default_factory=dict)
    acl: dict[int, float] = field(default_factory=dict)
    recruits: dict[int, float] = field(default_factory=dict)


class _Rule(NamedTuple):
    """A control rule without its buffers, by the names of the keys under [forecast]."""

    ramp: tuple[float, float]
    ramp_on: str
    buffer_on: str

    def ramp_share(self, ssb: Array, b0: float) -> Array:
        """Return the share of F that the ramp leaves; Stock Synthesis rounds its two corners."""
        top, foot = b0 * np.array(self.ramp)
        on_ramp = (ssb - foot) / (top - foot)
        if self.ramp_on == "f":
            on_ramp = on_ramp * top / ssb
        on_ramp = _SHARE_AT_FOOT + (1 - _SHARE_AT_FOOT) * on_ramp
        above_foot, above_top = (
            (1 + np.tanh(_JOIN_STEEPNESS * (ssb - corner) / 2)) / 2 for corner in (foot, top)
        )
        under_foot = _SHARE_AT_FOOT * ssb / foot
        under_top = under_foot + above_foot * (on_ramp - under_foot)
        return np.asarray(under_top + above_top * (1 - under_top))


class _Projection:
    """A report's forecast. Its arrays are by year."""

    def __init__(self, population: Population, b0: float) -> None:
        report = population.report
        self._b0 = b0
        self._fish = Population(report, pools_areas=population.pools_areas, era=FORECAST)
        self._weight = np.nan_to_num(self._fish.catch_tables()["catch_weight"])
        self.years = self._fish.years
        self.ssb = report.total("spawnbio", era=FORECAST)
        self.recruits = self._fish.numbers[..., population.first_age].max(axis=3).sum(axis=(1, 2))
        self.ofl, self.catch = (
            np.array([report.derived(f"{label}_{year}") or 0.0 for year in self.years])
            for label in ("oflcatch", "forecatch")
        )

    def _catch_at(self, f_multiple: Array) -> Array:
        """Return each year's catch at a multiple of its own F, from its own starting numbers."""
        fish = self._fish
        multiple = f_multiple[:, None, None, None, None]
        if fish.uses_pope:
            return f_multiple * self.catch
        own_z = fish.f.sum(axis=1, keepdims=True) + fish.m
        z = np.maximum(multiple * (own_z - fish.m) + fish.m, 1e-9)
        further_deaths = z - own_z
        numbers = fish.numbers * np.exp(further_deaths - further_deaths.cumsum(axis=3))
        caught = numbers * caught_fraction(multiple * fish.f, z, np.exp(-z))
        tonnes = (caught * self._weight).sum(axis=(1, 2, 3, 4))
        own_tonnes = (fish.dead_catch * self._weight).sum(axis=(1, 2, 3, 4))
        return self.catch * tonnes / np.where(own_tonnes > 0, own_tonnes, np.inf)

    def buffers_under(self, rules: list[_Rule]) -> dict[_Rule, Array]:
        """Return the buffers with which each rule would give the report's catches."""
        highest = np.full(len(self.years), _HIGHEST_F_MULTIPLE)
        ofl_multiple = find_root(
            lambda multiple: self._catch_at(multiple) - self.ofl,
            np.zeros_like(highest),
            highest,
            1e-9,
        )
        buffers = {}
        for rule in rules:
            multiple = ofl_multiple * rule.ramp_share(self.ssb, self._b0)
            with np.errstate(divide="ignore", invalid="ignore"):
                if rule.buffer_on == "f":
                    buffers[rule] = 1 / multiple
                else:
                    buffers[rule] = self.catch / self._catch_at(multiple)
        return buffers

    def reaches_ramp(self, rule: _Rule, first: int) -> bool:
        """Return whether the ramp cuts any catch from this position on."""
        return bool(np.any(self.ssb[first:] < rule.ramp[0] * self._b0))


def spr_target(report: Report, curve: dict[str, Any] | None) -> float | None:
    """Return the SPR target in percent, as stated or else from the SSB at it.

    Under a Beverton-Holt curve of steepness h, SPR = (d (5 h - 1) + 1 - h) / (4 h) at depletion d.
    """
    basis = report.setting("SPR_std_report_basis", "SPR_report_basis", "SPR_ratio_basis")
    stated = re.search(r"SPR_(\d\d(?:\.\d+)?)%", basis)
    if stated:
        return float(stated[1]) or None
    ssb = report.derived("ssb_spr", "ssb_sprtgt")
    b0 = unfished_ssb(report)
    if not (ssb and b0 and ssb < b0 and curve and curve["model"] == "beverton-holt"):
        return None
    steepness = curve["steepness"]
    return float(round(100 * (ssb / b0 * (5 * steepness - 1) + 1 - steepness) / (4 * steepness), 1))


def _pacific_ramp(report: Report, spr_percent: float, b0: float) -> tuple[float, float] | None:
    """Return the ramp of the species group that has the report's targets of SPR and of biomass."""
    target = (report.derived("ssb_btgt") or 0) / b0
    for group in PACIFIC_GROUPS.values():
        if spr_percent == group.spr_percent and abs(target - group.target) < _SAME_SHARE:
            return group.target, group.foot
    return None


def _are_round(buffers: Array) -> Array:
    return np.asarray(np.abs(buffers - buffers.round(_BUFFER_DECIMALS)) < _ROUNDING_ERROR)


def _years_that_fit(buffers: Array) -> int:
    """Return how many of the last years have one buffer, or round ones that change slowly."""
    is_as_last = np.abs(buffers - buffers[-1]) < _ROUNDING_ERROR
    is_regular = _are_round(buffers) if _are_round(buffers[-1]) else is_as_last
    follows_on = np.abs(np.diff(buffers, append=buffers[-1])) < _LARGEST_BUFFER_STEP
    fits = is_regular & follows_on & (buffers > _ROUNDING_ERROR) & (buffers < 1 + _ROUNDING_ERROR)
    return int(fits[::-1].cumprod().sum())


def _fixed_catch_keys(projection: _Projection, count: int) -> dict[str, Any]:
    """Return the keys for the first years' catches. A list of two or more sets the advice year."""
    keys: dict[str, Any] = {}
    if count:
        catches = projection.catch[:count]
        keys["intermediate"] = [
            f"catch={np.format_float_positional(catch, trim='-')}" for catch in catches
        ]
    if count < _USUAL_FIXED_YEARS:
        keys["advice_year"] = int(projection.years[count])
    return keys


def own_forecast(population: Population, curve: dict[str, Any] | None) -> OwnForecast:
    """Return the choices of a report that has the Pacific council's targets, and else nothing."""
    report = population.report
    spr_percent = spr_target(report, curve)
    b0 = unfished_ssb(report)
    if not spr_percent or not b0:
        return OwnForecast()
    ramp = _pacific_ramp(report, spr_percent, b0)
    if ramp is None:
        return OwnForecast()
    try:
        projection = _Projection(population, b0)
    except (NotAtAge, DamagedTable):
        return _without_rule(spr_percent, ramp, projection=None)
    if len(projection.years) > _MOST_YEARS or not np.all(projection.ofl > 0):
        return _without_rule(spr_percent, ramp, projection=None)
    rules = [_Rule(ramp, *acts_on) for acts_on in product(("f", "linear-f"), ("catch", "f"))]
    buffers = projection.buffers_under(rules)
    rule = max(rules, key=lambda rule: _years_that_fit(buffers[rule]))  # the first, in a tie
    fitting_years = _years_that_fit(buffers[rule])
    if fitting_years >= _FEWEST_YEARS_UNDER_RULE:
        return _with_rule(spr_percent, projection, rule, buffers[rule][-fitting_years:])
    return _without_rule(spr_percent, ramp, projection)


def _with_rule(
    spr_percent: float, projection: _Projection, rule: _Rule, buffers: Array
) -> OwnForecast:
    """Return the keys of a forecast whose last years follow a rule with these buffers."""
    fixed = len(projection.years) - len(buffers)
    years = projection.years[fixed:].tolist()
    rounded = buffers.round(_BUFFER_DECIMALS if _are_round(buffers).all() else 5).tolist()
    keys = _fixed_catch_keys(projection, fixed) | {
        "ramp": list(rule.ramp),
        "ramp_on": rule.ramp_on,
        "buffer_on": rule.buffer_on,
    }
    if np.ptp(buffers) < _ROUNDING_ERROR:
        keys["buffers"] = rounded[-1]
        in_words = f"a buffer of {rounded[-1]:g}"
    else:
        keys["buffers"] = dict(zip(map(str, years), rounded, strict=True))
        in_words = f"buffers from {rounded[0]:g} to {rounded[-1]:g}"
    if len(projection.years) > _USUAL_YEARS:
        keys["years"] = len(projection.years)

    top, foot = rule.ramp
    note = (
        f"its forecast is carried over for --system pfmc: F{spr_percent:g}%, and from {years[0]} "
        f"the {100 * top:g}-{100 * foot:g} rule with {in_words}, as read from its catches"
    )
    if not projection.reaches_ramp(rule, fixed):
        note += "; its SSB stays above the ramp, which is therefore the council's usual one"
    if not _are_round(buffers).all():
        note += "; that buffer is not round, so it may also allow for ACL that goes uncaught"
    return OwnForecast(
        spr_percent,
        keys,
        [note, _note_on_other_systems(keys)],
        ofl=by_year(projection.years[fixed:], projection.ofl[fixed:]),
        acl=by_year(projection.years[fixed:], projection.catch[fixed:]),
        recruits=by_year(projection.years[fixed:], projection.recruits[fixed:]),
    )


def _without_rule(
    spr_percent: float, ramp: tuple[float, float], projection: _Projection | None
) -> OwnForecast:
    """Return the keys of a forecast that shows no rule, whose first catches may yet be given."""
    keys: dict[str, Any] = {"ramp": list(ramp)}
    note = f"its SPR target of {spr_percent:g}% is carried over for --system pfmc"
    if projection and len(projection.years) > _USUAL_FIXED_YEARS:
        keys |= _fixed_catch_keys(projection, _USUAL_FIXED_YEARS)
        note += (
            ", with its first two catches. Its later catches follow no ramp and buffer that refpts "
            "knows, perhaps because they were fixed or capped"
        )
    else:
        note += ". It has too little of a forecast to show a buffer or fixed catches"
    note += ", so forecast.pstar and forecast.sigma give the buffers"
    return OwnForecast(spr_percent, keys, [note, _note_on_other_systems(keys)])


def _note_on_other_systems(keys: dict[str, Any]) -> str:
    shared = [
        f"forecast.{name}" for name in ("intermediate", "advice_year", "years") if name in keys
    ]
    return (
        "these imported settings also apply in the other advice frameworks, unless you remove "
        "them from the stock "
        f"file: {', '.join(['brp.percent', *shared])}"
    )
