"""Each year's zone under a scheme, and the probabilities of the zones."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import cache
from typing import NamedTuple

import numpy as np

from refpts_cli.data.stock import Series
from refpts_cli.equilibrium.status_schemes import Scheme
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import normal_cdf
from refpts_cli.results.estimates import Estimate, Estimates, undefined, word
from refpts_cli.results.intervals import at_scores, lognormal

_SCORES = np.linspace(-6, 6, 201)  # of a reference point, to integrate over
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


@dataclass(frozen=True)
class Status:
    points: Estimates
    by_year: dict[int, Estimates]


def status_of(series: Series, scheme: Scheme, points: Estimates, cv: Callable[[], float]) -> Status:
    """`cv` stands in where the data give no error."""
    zones = scheme.zone_numbers(series.ssb, series.fbar, {point: np.array(x.value) for point, x in points.items()})
    chances, by_year = _probabilities(scheme, points, series, cv), {}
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
        if not scheme.goes_by_f:
            found["pressure"] = _pressure(scheme, points, series.fbar[at])
        for quantity, (values, inputs) in chances.items():
            note = _resting_on(tuple((term, errors[at]) for term, errors in inputs.items()))
            found[quantity] = Estimate(values[at], note=note) if np.isfinite(values[at]) else undefined(reason)
        by_year[year] = found
    return Status(points, by_year)


def _pressure(scheme: Scheme, points: Estimates, fbar: float) -> Estimate:
    passed = [name for name in ("flim", "fpa", scheme.f_point) if name in points and fbar > points[name].value]
    if passed or fbar <= points[scheme.f_point].value:
        return word(f"above-{passed[0]}" if passed else f"below-{scheme.f_point}", "see the label")
    return word("", f"cannot be told without {'fbar' if np.isnan(fbar) else scheme.f_point}")


class _Error(Enum):
    OWN = "from the errors of {}"
    STAND_IN = "with classify.cv for {}, as the data give no error"
    NONE = "taking {} as known"


@cache
def _resting_on(inputs: tuple[tuple[str, _Error], ...]) -> str:
    """A probability is only as wide as its inputs' errors, so it says where each came from."""
    listed = {kind: ", ".join(term for term, error in inputs if error is kind) for kind in _Error}
    return "; ".join(kind.value.format(" and ".join(terms.rsplit(", ", 1))) for kind, terms in listed.items() if terms)


class _Chance(NamedTuple):
    by_year: Array
    inputs: dict[str, list[_Error]]  # by year


class _Measured(NamedTuple):
    """SSB or Fbar, lognormal in each year."""

    values: Array
    log_se: Array
    errors: list[_Error]

    @classmethod
    def of(cls, series: Series, name: str, cv: Callable[[], float]) -> "_Measured":
        values, log_se = getattr(series, name), series.log_se_of(name)
        lacks = np.isnan(log_se) & np.isfinite(values)
        log_se = np.where(lacks, cv(), log_se) if lacks.any() else log_se
        kinds = np.where(log_se > 0, lacks, 2)
        return cls(values, log_se, [tuple(_Error)[kind] for kind in kinds])

    def below(self, point: Array) -> Array:
        """The chance, by year, of lying below a point that is given at each of the scores."""
        return self._chance(point, 1)

    def above(self, point: Array) -> Array:
        return self._chance(point, -1)

    def _chance(self, point: Array, sign: int) -> Array:
        points, weights = (point, _WEIGHTS) if np.ptp(point) > 0 else (point[:1], np.ones(1))
        gap = sign * (np.log(np.maximum(points, 1e-300)) - np.log(np.maximum(self.values, 1e-300))[:, None])
        scores = np.where(self.log_se[:, None] > 0, gap / np.maximum(self.log_se[:, None], 1e-300), gap * 1e300 - 1e3)
        return np.minimum(normal_cdf(scores) @ weights, 1)


def _probabilities(scheme: Scheme, points: Estimates, series: Series, cv: Callable[[], float]) -> dict[str, _Chance]:
    """SSB, Fbar, the biomass points and the F point are four independent lognormal variables."""
    drawn = {name: at_scores(estimate, _SCORES) for name, estimate in points.items()}
    ssb, fbar = (_Measured.of(series, name, cv) for name in ("ssb", "fbar"))
    limit, f_point = scheme.limit(drawn), scheme.f_point
    errors = {"ssb": ssb.errors, "fbar": fbar.errors} | {
        term: [_Error.OWN if np.ptp(values) > 0 else _Error.NONE] * len(series.years)
        for term, values in ({"the limit": limit} | drawn).items()
    }

    def chance(by_year: Array, *inputs: str) -> _Chance:
        return _Chance(by_year, {term: errors[term] for term in inputs})

    too_high = fbar.above(drawn[f_point])
    found = {
        "p_below_blim": chance(ssb.below(limit), "ssb", "the limit"),
        "p_above_ftrg": chance(too_high, "fbar", f_point),
    }
    under = [ssb.below(edge) for edge in np.maximum.accumulate(scheme.edges(drawn))]
    for band, share in zip(scheme.bands, np.diff(under, axis=0, prepend=0, append=1).clip(0), strict=True):
        for zone, by_f in zip(band, (too_high, 1 - too_high) if len(band) > 1 else (1,), strict=True):
            found[f"p_{zone.replace('-', '_')}"] = chance(share * by_f, "ssb", "fbar", *scheme.points)
    return found
