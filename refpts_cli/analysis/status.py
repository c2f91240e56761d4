"""Each year's zone under a scheme, and the probabilities of the zones."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from refpts_cli.equilibrium.status import Scheme
from refpts_cli.numerics import Array, generator
from refpts_cli.results import Estimate, Estimates, undefined, word
from refpts_cli.stock import Series
from refpts_cli.uncertainty import at_scores, lognormal

_DRAWS = 2000


@dataclass(frozen=True)
class Status:
    points: Estimates
    by_year: dict[int, Estimates]


def status_of(series: Series, scheme: Scheme, points: Estimates, seed: int) -> Status:
    zones = scheme.zone_numbers(series.ssb, series.fbar, {point: np.array(x.value) for point, x in points.items()})
    chances, by_year = _probabilities(scheme, points, series, seed), {}
    for at, year in enumerate(series.years.tolist()):
        found = {}
        for name in ("ssb", "fbar"):
            value = getattr(series, name)[at]
            is_known = np.isfinite(value)
            found[name] = lognormal(value, series.log_se_of(name)[at]) if is_known else undefined("missing in the data")
        missing = [
            name for name, x in (found | {point: points[point] for point in scheme.points}).items() if not x.exists
        ]
        reason = f"cannot be told without {', '.join(missing)}"
        found["zone"] = word(scheme.zones[zones[at]], "see the label") if zones[at] >= 0 else word("", reason)
        if "overfishing" not in scheme.zones and "orange" not in scheme.zones:
            found["pressure"] = _pressure(scheme, points, series.fbar[at])
        for quantity, (values, inputs) in chances.items():
            note = _resting_on({term: varies[at] for term, varies in inputs.items()})
            found[quantity] = Estimate(values[at], note=note) if np.isfinite(values[at]) else undefined(reason)
        by_year[year] = found
    return Status(points, by_year)


def _pressure(scheme: Scheme, points: Estimates, fbar: float) -> Estimate:
    passed = [name for name in ("flim", "fpa", scheme.f_point) if name in points and fbar > points[name].value]
    if passed or fbar <= points[scheme.f_point].value:
        return word(f"above-{passed[0]}" if passed else f"below-{scheme.f_point}", "see the label")
    return word("", f"cannot be told without {'fbar' if np.isnan(fbar) else scheme.f_point}")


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


def _probabilities(scheme: Scheme, points: Estimates, series: Series, seed: int) -> dict[str, _Chance]:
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
