"""The classify step: each year's zone under a scheme, and the probabilities of the zones."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from refpts_cli.equilibrium.productivity import THRESHOLD_FRACTION
from refpts_cli.equilibrium.status import SCHEMES, Scheme
from refpts_cli.numerics import Array, generator
from refpts_cli.results import SELECTED, Estimate, Row, Table, undefined
from refpts_cli.settings import split_names
from refpts_cli.steps import blim, curves, fp05, rules, targets
from refpts_cli.steps.analysis import Analysis, RowWriter, remembered
from refpts_cli.stock import Series
from refpts_cli.uncertainty import at_scores, lognormal

STEP = "classify"
_DRAWS = 2000
References = dict[str, Estimate]


def _first(*sources: Callable[[], Estimate | None]) -> Estimate:
    """The first that exists, else the last one's reason."""
    found = undefined("")
    for source in sources:
        if (found := source() or found).exists:
            break
    return found


def _official(analysis: Analysis, name: str, factor: float = 1.0) -> Estimate:
    value = getattr(analysis.settings.advice, name)
    if value is None:
        return undefined(f"the stock file has no advice.{name}")
    return Estimate(value * factor, note=f"{factor:g} advice.{name}".removeprefix("1 "))


def _series_points(analysis: Analysis) -> References:
    """A stock with only a series goes by its official values, unless the user has chosen or given others."""

    def point(step: str, name: str, *official: tuple[str, float]) -> Estimate:
        sources = [lambda key=key, factor=factor: _official(analysis, key, factor) for key, factor in official]
        return _first(lambda: analysis.given_estimate(step, SELECTED, name), *sources)

    automatic = blim.is_automatic(analysis) and analysis.settings.advice.blim
    return {
        "blim": _official(analysis, "blim") if automatic else blim.limit(analysis),
        "bpa": _first(
            lambda: _official(analysis, "bpa") if automatic else None, lambda: _bpa(analysis, bool(automatic))
        ),
        "bthresh": point("brp", "bthresh", ("bmsy", THRESHOLD_FRACTION), ("btrigger", 1), ("bpa", 1)),
        "btrg": point("brp", "btrg", ("bmsy", 1)),
        "ftrg": point("fp05", "ftrg", ("fmsy", 1)),
        "fbrp": point("brp", "fbrp", ("fmsy", 1)),
        **{name: _official(analysis, name) for name in ("bmsy", "b0", "fmsy", "fpa", "flim", "btrigger")},
    }


def _bpa(analysis: Analysis, on_official_blim: bool) -> Estimate:
    bpa, official = blim.precautionary(analysis), analysis.settings.advice.blim
    if not on_official_blim or not official:
        return bpa
    return Estimate(
        official * bpa.value / blim.limit(analysis).value, note="from advice.blim" if bpa.exists else bpa.note
    )


def _msy_points(analysis: Analysis) -> References:
    found = {name: targets.point(analysis, name) for name in ("fmsy", "bmsy")}
    if all(estimate.exists for estimate in found.values()):
        return found
    proxies = {"fmsy": "fbrp", "bmsy": "btrg"}
    return {
        name: targets.target(analysis, proxy).noting(f"{proxy} stands in, as there is no {name}")
        for name, proxy in proxies.items()
    }


def _ices_points(analysis: Analysis) -> References:
    """The official values if the stock file has any and no EqSim rows are given; else EqSim's."""
    given = any(row.method == "eqsim" for row in analysis.given_in("fp05"))
    names = ("btrigger", "fmsy", "fpa", "flim")
    if analysis.settings.advice.blim and not given:
        limits = {
            "blim": _official(analysis, "blim"),
            "bpa": _first(lambda: _official(analysis, "bpa"), lambda: _bpa(analysis, True)),
        }
    else:
        limits = {"blim": blim.limit(analysis), "bpa": blim.precautionary(analysis)}
    if given or analysis.settings.advice.blim:
        return limits | {name: fp05.ices_point(analysis, name) for name in names}
    return limits | {name: fp05.projected(analysis, "eqsim").estimates[name].noting("from eqsim") for name in names}


def _wkref_points(analysis: Analysis) -> References:
    biomasses = {name: targets.target(analysis, name) for name in ("bthresh", "btrg", "btrigger")}
    return {"blim": blim.limit(analysis), "ftrg": fp05.target_f(analysis), **biomasses}


def _nz_points(analysis: Analysis) -> References:
    f, target = rules.new_zealand_points(analysis)
    return {"btrg": target, "b0": targets.point(analysis, "b0"), "fbrp": f}


_SOURCES = {"wkref": _wkref_points, "ices": _ices_points, "nz": _nz_points}


def references(analysis: Analysis, name: str) -> References:
    found = _SOURCES.get(name, _msy_points)(analysis) if analysis.has_ages else _series_points(analysis)
    if name == "ices" and not found["btrigger"].exists:
        found["btrigger"] = replace(found["bpa"], note="Bpa, as there is no MSY Btrigger")
    return {point: found[point] for point in SCHEMES[name].points + SCHEMES[name].context}


@remembered
def rows(analysis: Analysis) -> list[Row]:
    names = split_names(analysis.settings.classify.scheme)
    return [row for name in (list(SCHEMES) if names == ["all"] else names) for row in _scheme_rows(analysis, name)]


def _scheme_rows(analysis: Analysis, name: str) -> list[Row]:
    scheme, points, series = SCHEMES[name], references(analysis, name), curves.history(analysis).series
    out = analysis.writer(STEP, name)
    out.add_all(points)
    zones = scheme.zone_numbers(series.ssb, series.fbar, {point: np.array(x.value) for point, x in points.items()})
    chances = _probabilities(scheme, points, series, analysis.settings.seed)
    for at, year in enumerate(series.years.tolist()):
        unknown = [column for column in ("ssb", "fbar") if np.isnan(getattr(series, column)[at])]
        for column in ("ssb", "fbar"):
            value, log_se = getattr(series, column)[at], series.log_se_of(column)[at]
            out.add(column, lognormal(value, log_se, "missing in the data" * (column in unknown)), year=year)
        missing = unknown + [point for point in scheme.points if not points[point].exists]
        reason = f"cannot be told without {', '.join(missing)}"
        out.word(
            "zone",
            scheme.zones[zones[at]] if zones[at] >= 0 else "",
            "see the label" if zones[at] >= 0 else reason,
            year,
        )
        if "overfishing" not in scheme.zones and "orange" not in scheme.zones:
            _add_pressure(out, scheme, points, series.fbar[at], year)
        for quantity, (values, inputs) in chances.items():
            note = _resting_on({term: varies[at] for term, varies in inputs.items()})
            out.add(quantity, values[at], note if np.isfinite(values[at]) else reason, year=year)
    return out.rows


def _add_pressure(out: RowWriter, scheme: Scheme, points: References, fbar: float, year: int) -> None:
    passed = [name for name in ("flim", "fpa", scheme.f_point) if name in points and fbar > points[name].value]
    if passed or fbar <= points[scheme.f_point].value:
        out.word("pressure", f"above-{passed[0]}" if passed else f"below-{scheme.f_point}", "see the label", year)
    else:
        out.word("pressure", "", f"cannot be told without {'fbar' if np.isnan(fbar) else scheme.f_point}", year)


def _resting_on(varies: dict[str, bool]) -> str:
    """A probability is only as wide as its inputs' errors, so it names those that have none."""
    uncertain, known = (
        " and ".join(", ".join(term for term in varies if varies[term] == state).rsplit(", ", 1))
        for state in (True, False)
    )
    if not uncertain:
        return f"0 or 1, as no error is known for {known}"
    return f"from the errors of {uncertain}" + f"; taking {known} as known" * bool(known)


class _Chance(NamedTuple):
    by_year: Array
    inputs: dict[str, Array]  # whether each has an error, by year


def _probabilities(scheme: Scheme, points: References, series: Series, seed: int) -> dict[str, _Chance]:
    """SSB, Fbar, the biomass points and the F points are four independent lognormal draws."""
    scores = generator(seed, "status").standard_normal((4, _DRAWS))
    scores = (scores - scores.mean(axis=1, keepdims=True)) / scores.std(axis=1, keepdims=True)
    drawn = {name: at_scores(estimate, scores[int(name.startswith("f"))]) for name, estimate in points.items()}
    ssb, fbar = (
        getattr(series, name)[:, None] * np.exp(np.nan_to_num(series.log_se_of(name))[:, None] * own)
        for name, own in zip(("ssb", "fbar"), scores[2:], strict=True)
    )
    zones = scheme.zone_numbers(ssb, fbar, drawn)
    limit, f_point = scheme.limit(drawn), scheme.f_point
    varies = {
        term: np.broadcast_to(np.ptp(draws, axis=-1) > 0, len(ssb))
        for term, draws in ({"ssb": ssb, "fbar": fbar, "the limit": limit} | drawn).items()
    }

    def chance(events: Array, unknown: Array, *inputs: str) -> _Chance:
        by_year = np.where(unknown.any(axis=1), np.nan, events.mean(axis=1))
        return _Chance(by_year, {term: varies[term] for term in inputs})

    found = {
        "p_below_blim": chance(ssb < limit, np.isnan(ssb - limit), "ssb", "the limit"),
        "p_above_ftrg": chance(fbar > drawn[f_point], np.isnan(fbar - drawn[f_point]), "fbar", f_point),
    }
    for number, zone in enumerate(scheme.zones):
        found[f"p_{zone.replace('-', '_')}"] = chance(zones == number, zones < 0, "ssb", "fbar", *scheme.points)
    return found


def status_table(analysis: Analysis) -> Table:
    """One record for each scheme and year."""
    records: dict[tuple[str, int], dict[str, object]] = {}
    for row in rows(analysis):
        if row.year is not None and row.quantity in ("ssb", "fbar", "zone", "p_below_blim", "p_above_ftrg"):
            record = records.setdefault((row.method, row.year), {"scheme": row.method, "year": row.year})
            record[row.quantity] = row.label if row.quantity == "zone" else row.value
    return list(records.values())
