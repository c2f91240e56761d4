"""Each year's zone under a status scheme, and the probability of each zone."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache
from typing import NamedTuple

import numpy as np

from refpts_cli.data.stock import Series
from refpts_cli.equilibrium.status_schemes import UNKNOWN_ZONE, Scheme
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import normal_cdf
from refpts_cli.results.estimates import Estimate, Estimates, for_lack_of, undefined, word_estimate
from refpts_cli.results.intervals import at_scores, lognormal, scaled
from refpts_cli.results.labels import label_in_sentence
from refpts_cli.results.sentences import listed, sentences

# A reference point's error is integrated over these standard normal scores, with these weights.
_SCORES = np.linspace(-6, 6, 201)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_TINY = 1e-300
_LIMIT = "the SSB limit"
_SEE_THE_LABEL = "The result is in the label column."


@dataclass(frozen=True)
class Status:
    """A scheme's reference points, and for each year the SSB, Fbar, zone and probabilities."""

    points: Estimates
    by_year: dict[int, Estimates]


class _ErrorSource(Enum):
    """Where an input's error came from. Each value is the wording of that in a note."""

    OWN = "The probability includes the uncertainty of {}."
    DEFAULT_CV = "The data give no standard error for {}, so classify.cv is used."
    NONE = "No error is assumed in {}."


class _Probability(NamedTuple):
    by_year: Array
    error_sources: dict[str, list[_ErrorSource]]  # for each input, by year


def status_of(
    series: Series, scheme: Scheme, points: Estimates, default_cv: Callable[[], float]
) -> Status:
    """Classify each year. `default_cv` gives the log-se of an SSB or Fbar that has none."""
    values = {name: np.array(point.value) for name, point in points.items()}
    zone_numbers = scheme.zone_numbers(series.ssb, series.fbar, values)
    probabilities = _probabilities(scheme, points, series, default_cv)
    missing_points = [name for name in scheme.points if not points[name].exists]

    by_year = {}
    for position, year in enumerate(series.years.tolist()):
        estimates = {name: yearly_value(series, name, position) for name in ("ssb", "fbar")}
        missing = [name for name, estimate in estimates.items() if not estimate.exists]
        reason = _cannot_be_told(missing + missing_points, scheme)

        if zone_numbers[position] == UNKNOWN_ZONE:
            estimates["zone"] = word_estimate("", reason)
        else:
            estimates["zone"] = word_estimate(scheme.zones[zone_numbers[position]], _SEE_THE_LABEL)
        if "b0" in scheme.context:
            estimates["depletion"] = depletion_of(estimates["ssb"], points["b0"])
        if not scheme.goes_by_f:
            estimates["pressure"] = _fishing_pressure(scheme, points, series.fbar[position])

        for quantity, probability in probabilities.items():
            if np.isfinite(probability.by_year[position]):
                sources = tuple(
                    (name, yearly[position]) for name, yearly in probability.error_sources.items()
                )
                note = _note_on_errors(sources, scheme.is_council)
                estimates[quantity] = Estimate(probability.by_year[position], note=note)
            else:
                estimates[quantity] = undefined(reason)
        by_year[year] = estimates
    return Status(points, by_year)


def _cannot_be_told(missing: list[str], scheme: Scheme) -> str:
    """Say which missing values leave a status unknown."""
    if not missing:
        return "The status cannot be determined from these values."
    names = [label_in_sentence(name, is_council=scheme.is_council) for name in missing]
    return f"The status cannot be determined without {listed(names)}."


def yearly_value(series: Series, name: str, position: int) -> Estimate:
    """Return a year's SSB or Fbar, with its interval if the data give one."""
    value = getattr(series, name)[position]
    if not np.isfinite(value):
        return undefined("This value is missing in the data.")
    return lognormal(value, series.log_se_of(name)[position])


def depletion_of(ssb: Estimate, b0: Estimate) -> Estimate:
    """Return SSB over B0, with the SSB's own interval."""
    if not b0.exists:
        return for_lack_of("B0", b0)
    if not ssb.exists:
        return ssb
    return replace(
        scaled(ssb, 1 / b0.value), note="Depletion is SSB / B0, with B0 treated as known."
    )


def _fishing_pressure(scheme: Scheme, points: Estimates, fbar: float) -> Estimate:
    """Name the highest F reference point that Fbar exceeds, for a scheme whose zones ignore F."""
    for name in ("flim", "fpa", scheme.f_point):
        if name in points and fbar > points[name].value:
            return word_estimate(f"above-{name}", _SEE_THE_LABEL)
    if fbar <= points[scheme.f_point].value:
        return word_estimate(f"below-{scheme.f_point}", _SEE_THE_LABEL)
    missing = "fbar" if np.isnan(fbar) else scheme.f_point
    return word_estimate("", _cannot_be_told([missing], scheme))


@cache
def _note_on_errors(inputs: tuple[tuple[str, _ErrorSource], ...], is_council: bool) -> str:
    """Say where each input's error came from, since a probability is only as good as those."""
    parts = []
    for source in _ErrorSource:
        names = [
            name if name == _LIMIT else label_in_sentence(name, is_council=is_council)
            for name, own_source in inputs
            if own_source is source
        ]
        if names:
            parts.append(source.value.format(listed(names)))
    return sentences(*parts)


class _LognormalSeries(NamedTuple):
    """SSB or Fbar by year, with a lognormal error."""

    values: Array
    log_se: Array
    error_sources: list[_ErrorSource]

    @classmethod
    def of(cls, series: Series, name: str, default_cv: Callable[[], float]) -> "_LognormalSeries":
        """Return a series' SSB or Fbar, with the default CV in the years that have no error."""
        values = getattr(series, name)
        log_se = series.log_se_of(name)
        has_no_error = np.isnan(log_se) & np.isfinite(values)
        if has_no_error.any():
            log_se = np.where(has_no_error, default_cv(), log_se)
        sources = []
        for year_log_se, takes_default in zip(log_se, has_no_error, strict=True):
            if year_log_se > 0:
                sources.append(_ErrorSource.DEFAULT_CV if takes_default else _ErrorSource.OWN)
            else:
                sources.append(_ErrorSource.NONE)
        return cls(values, log_se, sources)

    def below(self, point: Array) -> Array:
        """Return P(value < point) by year, for a reference point given at each of the scores."""
        return self._probability(point, sign=1)

    def above(self, point: Array) -> Array:
        """Return P(value > point) by year, for a reference point given at each of the scores."""
        return self._probability(point, sign=-1)

    def _probability(self, point: Array, sign: int) -> Array:
        """Return by year the probability of lying below a reference point, or above if sign is -1.

        `point` holds the reference point at each of the normal scores `_SCORES` of its own error.
        The result is the weighted mean over them of Φ(sign (log point - log value) / log-se).
        """
        if np.ptp(point) > 0:
            weights = _WEIGHTS
        else:  # A point without an error needs no integration.
            point = point[:1]
            weights = np.ones(1)
        log_values = np.log(np.maximum(self.values, _TINY))[:, None]
        gap = sign * (np.log(np.maximum(point, _TINY)) - log_values)
        log_se = self.log_se[:, None]
        # Without an error the probability is 0 or 1; a tie counts as 0. A missing value stays NaN.
        scores_if_exact = np.select([gap > 0, gap <= 0], [np.inf, -np.inf], default=np.nan)
        scores = np.where(log_se > 0, gap / np.maximum(log_se, _TINY), scores_if_exact)
        return np.minimum(normal_cdf(scores) @ weights, 1)


def _probabilities(
    scheme: Scheme, points: Estimates, series: Series, default_cv: Callable[[], float]
) -> dict[str, _Probability]:
    """Return by year the probability of SSB below the limit, of overfishing, and of each zone.

    SSB, Fbar, the biomass points and the F point are four independent lognormal variables. The
    biomass points move together.
    """
    at_each_score = {name: at_scores(estimate, _SCORES) for name, estimate in points.items()}
    limit = scheme.limit(at_each_score)
    ssb = _LognormalSeries.of(series, "ssb", default_cv)
    fbar = _LognormalSeries.of(series, "fbar", default_cv)

    error_sources = {"ssb": ssb.error_sources, "fbar": fbar.error_sources}
    for name, values in ({_LIMIT: limit} | at_each_score).items():
        source = _ErrorSource.OWN if np.ptp(values) > 0 else _ErrorSource.NONE
        error_sources[name] = [source for _ in series.years]

    def probability(by_year: Array, *inputs: str) -> _Probability:
        return _Probability(by_year, {name: error_sources[name] for name in inputs})

    p_overfishing = fbar.above(at_each_score[scheme.f_point])
    probabilities = {
        "p_below_blim": probability(ssb.below(limit), "ssb", _LIMIT),
        "p_above_ftrg": probability(p_overfishing, "fbar", scheme.f_point),
    }

    # An edge that lies below the one before it leaves its band empty.
    rising_edges = np.maximum.accumulate(scheme.edges(at_each_score))
    p_below_edges = [ssb.below(edge) for edge in rising_edges]
    p_in_bands = np.diff(p_below_edges, axis=0, prepend=0, append=1).clip(0)
    for band, p_in_band in zip(scheme.bands, p_in_bands, strict=True):
        if len(band) == 1:
            p_in_zones = [p_in_band]
        else:
            p_in_zones = [p_in_band * p_overfishing, p_in_band * (1 - p_overfishing)]
        for zone, p_in_zone in zip(band, p_in_zones, strict=True):
            quantity = f"p_{zone.replace('-', '_')}"
            probabilities[quantity] = probability(p_in_zone, "ssb", "fbar", *scheme.points)
    return probabilities
