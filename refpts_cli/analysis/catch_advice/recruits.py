"""The recruits of a forecast's years: the assessment's estimates, or else an assumption."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from refpts_cli.analysis.catch_advice.forecast_years import ForecastYears
from refpts_cli.analysis.history import History
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.reference_points.curve_analysis import CurveAnalysis
from refpts_cli.analysis.reference_points.stock_curves import StockCurves
from refpts_cli.analysis.stock_recruit.mean_recruitment import counted_recruits
from refpts_cli.data.stock import AtAge
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.population import Recruiter, expected_recruits
from refpts_cli.projection.random_future import Variability
from refpts_cli.projection.recruit_draws import interpolated_draws, inverse_gaussian_draws
from refpts_cli.recruitment.steepness import mean_factor
from refpts_cli.results.estimates import Estimate, Unavailable, word_estimate
from refpts_cli.results.labels import model_label
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Settings

# Such as "2000:2020", "gm=2000-2020" or "geomean".
_SPAN = re.compile(
    r"(?:gm|geomean|geometric[ -]mean)?[ =:(]*(?:(?P<first>\d{1,4}) *[-:] *(?P<last>\d{1,4}))?\)?",
    re.IGNORECASE,
)
CURVE = "curve"
MEAN = "mean"
MEDIAN = "median"
_KEY = "forecast.recruits"
_MOST_GAP_IN_MEANS = 0.1  # as a share
_FAR_FROM_SEEN = 30  # times
_SAME_TO_WITHIN = 1e-5  # A random walk's copy differs only by the optimiser's precision.


@dataclass(frozen=True)
class Recruits:
    """A forecast's recruitment, in thousands."""

    assumed: dict[int, Estimate]  # for each year that takes no estimate of the assessment's
    estimated: dict[int, Estimate]  # for the projected years that do
    # Draws multipliers on the assumed recruits, in the shape [year, 1, iteration].
    deviations: Callable[[np.random.Generator, tuple[int, int, int]], Array]
    how_drawn: str = "Recruitment is resampled from the assessment's estimates."
    curve: Recruiter | None = None  # gives the recruits of the assumed years that have no value

    def level(self, year: int) -> float:
        """Return an assumed year's recruits, or 1 if they are a multiple of the curve's."""
        assumed = self.assumed[year]
        return assumed.value if assumed.exists else 1.0

    def follows_curve(self, year: int) -> bool:
        """Return whether a year's recruits come from the stock-recruit curve."""
        return year in self.assumed and not self.assumed[year].exists


def problems(settings: Settings) -> list[str]:
    """Return a message if forecast.recruits has none of the forms that it may have."""
    stated = settings.forecast.recruits
    if isinstance(stated, str):
        is_valid = stated in (CURVE, MEAN, MEDIAN) or _SPAN.fullmatch(stated.strip()) is not None
    elif isinstance(stated, dict):
        is_valid = all(re.fullmatch(r"\d{1,4}", year, re.ASCII) for year in stated)
    else:
        is_valid = True
    if is_valid:
        return []
    return [
        f"{_KEY} is {str(stated)[:60]!r}; give a number, a list by year, "
        "a table such as {2026 = 5000}, years such as '2000:2020', 'curve', 'mean' or 'median'"
    ]


def estimated_recruits(at_age: AtAge, years: ForecastYears) -> dict[int, float]:
    """Return the assessment's estimates of recruitment by year.

    At the end of a series, a random walk repeats the year before if nothing has observed the
    recruits. Such a copy is no estimate. It is known by its value, and by there being no catch
    at that age.
    """
    recruits = at_age.recruits
    known = np.flatnonzero(recruits > 0).tolist()
    is_constant = np.allclose(recruits[known], recruits[known][:1], rtol=_SAME_TO_WITHIN)
    while len(known) > 1 and not is_constant:
        before, last = known[-2:]
        is_copy = np.isclose(recruits[last], recruits[before], rtol=_SAME_TO_WITHIN)
        is_caught = last <= years.last_position and at_age.f[last, ..., 0].any()
        if not is_copy or is_caught:
            break
        known.pop()
    return {int(at_age.years[position]): float(recruits[position]) for position in known}


def span_of_years(inputs: Inputs, at_age: AtAge) -> tuple[int, int] | None:
    """Return the first and last year that forecast.recruits names, if it names a span."""
    stated = inputs.settings.forecast.recruits
    if isinstance(stated, str):
        match = _SPAN.fullmatch(stated.strip())
        if match and match["first"]:
            return int(match["first"]), int(match["last"])
    if isinstance(stated, list) and len(stated) == 2:
        first, last = stated
        if first < last and first in at_age.years and last in at_age.years:
            message = (
                f"{_KEY} is read as the years {first:.0f} to {last:.0f}. To give numbers of "
                "recruits, use a table by year."
            )
            inputs.warn(WarningCode.DOUBTFUL_SETTING, message, _KEY)
            return int(first), int(last)
    return None


def _past_recruits(
    estimated: dict[int, float], at_age: AtAge, span: tuple[int, int] | None
) -> dict[int, float]:
    """Return the estimates that are averaged and resampled."""
    earliest, latest = at_age.years[[0, -1]]
    first, last = span or (earliest, latest)
    if not earliest <= first <= last <= latest:
        raise RefptsError(f"{_KEY} names {first} to {last}; choose from {earliest} to {latest}")
    past = {year: recruits for year, recruits in estimated.items() if first <= year <= last}
    if not past:
        raise Unavailable(
            f"No year from {first} to {last} has a recruitment estimate. Check the first age, or "
            f"{_KEY}."
        )
    return past


def _numbers_by_year(
    stated: float | list[float] | dict[str, float], years: list[int], open_years: list[int]
) -> dict[int, float]:
    """Give each year its stated number. A number or a list serves the years without an estimate."""
    if isinstance(stated, dict):
        numbers = {int(year): recruits for year, recruits in stated.items()}
        for year in sorted(numbers):
            if year not in years:
                raise RefptsError(
                    f"{_KEY} names {year}; the forecast's years are {years[0]} to {years[-1]}"
                )
        return numbers
    listed = stated if isinstance(stated, list) else [stated]
    if len(listed) > len(open_years):
        raise RefptsError(
            f"{_KEY} lists {len(listed)} years, but only {len(open_years)} from {open_years[0]} "
            "on lack recruits; shorten it, or give a table by year"
        )
    # The last number of a short list holds for the years after it.
    return {year: listed[min(place, len(listed) - 1)] for place, year in enumerate(open_years)}


def forecast_recruits(
    inputs: Inputs, curves: StockCurves, years: ForecastYears, default: str | None = None
) -> Recruits:
    """Return the recruits from the last year with catch on.

    Those that the assessment has not estimated are forecast.recruits, or else `default`, or else
    the geometric mean of all its estimates. A table by year also replaces estimates, and leaves
    the years that it does not list as the advice system has them.
    """
    usual = inputs.system.keys.get(_KEY, default)
    stated = inputs.settings.forecast.recruits or usual
    at_age = curves.history.required_at_age
    estimated = estimated_recruits(at_age, years)
    open_years = [
        year for year in (years.last_with_catch, *years.projected) if year not in estimated
    ]

    def by_name(name: str) -> Recruits:
        if name == CURVE:
            return _from_curve(inputs, curves.chosen, years, open_years)
        return _from_those_seen(inputs, curves.history, name, open_years)

    if stated in (CURVE, MEAN, MEDIAN):
        recruits = by_name(str(stated))
    elif _keeps_the_usual(inputs, curves.history, usual):
        recruits = _with_stated(inputs, by_name(usual), at_age, years, open_years)
    else:
        recruits = _geometric_mean_or_stated(inputs, at_age, years, estimated, open_years)

    note = "This is the assessment's estimate."
    if _KEY in inputs.keys_set:
        note += f" It is used in place of {_KEY}. To replace it, give a table by year."
    taken = {
        year: Estimate(estimated[year], note=note)
        for year in years.projected
        if year not in recruits.assumed
    }
    return replace(recruits, estimated=taken)


def _keeps_the_usual(inputs: Inputs, history: History, usual: str | None) -> bool:
    """Return whether forecast.recruits holds numbers that go with the system's usual recruits.

    A table by year needs those for its other years. Under a council that takes a mean or a median,
    a number is that statistic of the council's own draws, if there are recruits to draw from.
    """
    stated = inputs.settings.forecast.recruits
    if usual is None or isinstance(stated, str) or span_of_years(inputs, history.required_at_age):
        return False
    if usual == CURVE:
        return isinstance(stated, dict)
    try:
        counted_recruits(history.recruitment_series, inputs.settings.recruitment)
    except Unavailable:
        return False
    return True


def _stated_by_year(
    inputs: Inputs, past: Array, years: ForecastYears, open_years: list[int]
) -> dict[int, Estimate]:
    """Return the numbers in forecast.recruits. Warn if they lie far from the past recruits."""
    stated = inputs.settings.forecast.recruits
    assert stated is not None and not isinstance(stated, str)
    numbers = _numbers_by_year(stated, [years.last_with_catch, *years.projected], open_years)
    lowest, highest = past.min() / _FAR_FROM_SEEN, past.max() * _FAR_FROM_SEEN
    if not all(lowest < recruits < highest for recruits in numbers.values()):
        message = (
            f"{_KEY} lies far from the estimated recruitment ({past.min():.0f} to "
            f"{past.max():.0f}). Give it in thousands."
        )
        inputs.warn(WarningCode.DOUBTFUL_SETTING, message, _KEY)
    source = inputs.source_of_keys(_KEY)
    return {
        year: Estimate(recruits, note=f"This value is set in {_KEY}.", source=source)
        for year, recruits in numbers.items()
    }


def _with_stated(
    inputs: Inputs, usual: Recruits, at_age: AtAge, years: ForecastYears, open_years: list[int]
) -> Recruits:
    """Put the stated numbers in place of the system's usual ones, and keep its way of drawing."""
    past = _past_recruits(estimated_recruits(at_age, years), at_age, span=None)
    stated = _stated_by_year(inputs, np.array(list(past.values())), years, open_years)
    return replace(usual, assumed=dict(sorted((usual.assumed | stated).items())))


def _from_curve(
    inputs: Inputs, chosen: CurveAnalysis, years: ForecastYears, open_years: list[int]
) -> Recruits:
    """Take the recruits from the curve that the equilibria use, with lognormal draws around it."""
    relationship = chosen.curve_for_equilibria
    curve = partial(expected_recruits, relationship)
    variability = chosen.variability
    to_median = chosen.median_curve.factor / relationship.factor
    if chosen.basis == MEAN:
        _warn_if_draws_miss_the_mean(inputs, to_median, variability)
    source = inputs.source_of_keys(_KEY)
    note = (
        f"Recruitment is the {chosen.basis} that the {model_label(chosen.model)} predicts from "
        "each scenario's SSB."
    )
    assumed = dict.fromkeys(open_years, replace(word_estimate(CURVE, note), source=source))
    if years.last_with_catch in assumed:  # Their parents' SSB is known already.
        at_age = chosen.history.required_at_age
        parents = at_age.ssb[max(years.last_position - at_age.recruitment_lag, 0)]
        recruits = curve(np.full((1, 1), parents)).item()
        assumed[years.last_with_catch] = Estimate(
            recruits, note="Recruitment is predicted by the stock-recruitment model.", source=source
        )

    def deviations(rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
        return to_median * variability.deviations(rng, (shape[0], shape[2]))[:, None].astype(float)

    how_drawn = (
        f"Recruitment is lognormal, with sigma = {variability.sigma:.3g} and rho = "
        f"{variability.rho:.3g}."
    )
    return Recruits(assumed, {}, deviations, how_drawn, curve)


def _warn_if_draws_miss_the_mean(
    inputs: Inputs, to_median: float, variability: Variability
) -> None:
    """Warn if the simulated recruits do not average to the forecast's mean recruitment.

    That mean uses the fitted sigma, whereas the simulations use recruitment.sigma if it is set.
    """
    ratio = to_median
    if not variability.bias_correction:
        ratio *= mean_factor(variability.sigma)
    if abs(ratio - 1) > _MOST_GAP_IN_MEANS:
        inputs.warn(
            WarningCode.DOUBTFUL_SETTING,
            f"The simulated recruitment averages {ratio:.0%} of the mean recruitment that the "
            "forecast uses, so the intervals and risks are not centred on its values. Leave out "
            "recruitment.sigma and recruitment.bias_correction to make them agree.",
            "recruitment.sigma",
        )


def _from_those_seen(
    inputs: Inputs, history: History, statistic: str, open_years: list[int]
) -> Recruits:
    """Take the mean of the recruits, as the North Pacific does, or the median, as New England."""
    seen_years, seen = counted_recruits(history.recruitment_series, inputs.settings.recruitment)
    if statistic == MEAN:
        level = seen.mean()
        draw = inverse_gaussian_draws
        how_drawn = "Recruitment is drawn from an inverse Gaussian distribution."
    else:
        level = np.median(seen)
        draw = interpolated_draws
        how_drawn = "Recruitment is drawn from the distribution of the assessment's estimates."
    estimate = Estimate(
        float(level),
        note=f"Recruitment is the {statistic} of {seen_years[0]} to {seen_years[-1]}.",
        source=inputs.source_of_keys(_KEY),
    )
    assumed = dict.fromkeys(open_years, estimate)
    return Recruits(assumed, {}, lambda rng, shape: draw(seen, rng, shape) / level, how_drawn)


def _geometric_mean_or_stated(
    inputs: Inputs,
    at_age: AtAge,
    years: ForecastYears,
    estimated: dict[int, float],
    open_years: list[int],
) -> Recruits:
    """Take the stated numbers or a geometric mean, and resample the past deviations from that.

    SAM's forecast reports medians, so there the median takes the place of the geometric mean.
    """
    stated = inputs.settings.forecast.recruits
    source = inputs.source_of_keys(_KEY)
    span = span_of_years(inputs, at_age)
    past_by_year = _past_recruits(estimated, at_age, span)
    past = np.array(list(past_by_year.values()))
    period = f"{min(past_by_year)} to {max(past_by_year)}"
    if inputs.settings.forecast.method == "sam":
        usual = Estimate(
            float(np.median(past)),
            note=f"Recruitment is resampled from {period}, and this is the median of those years.",
        )
    else:
        usual = Estimate(
            float(np.exp(np.log(past).mean())),
            note=f"Recruitment is the geometric mean of {period}.",
        )

    if stated is None or isinstance(stated, str) or span:
        assumed = dict.fromkeys(open_years, replace(usual, source=source))
    else:
        assumed = dict.fromkeys(open_years, usual)
        assumed |= _stated_by_year(inputs, past, years, open_years)

    deviations = past / usual.value
    return Recruits(
        dict(sorted(assumed.items())), {}, lambda rng, shape: rng.choice(deviations, shape)
    )
