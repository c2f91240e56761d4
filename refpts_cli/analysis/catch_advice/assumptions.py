"""What a short-term forecast starts from and assumes: numbers, recruits and schedules, with their errors."""

import re
from dataclasses import dataclass, replace

import numpy as np

from refpts_cli.analysis.history import History, odd_selectivity
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import AtAge
from refpts_cli.equilibrium.averaging import BIOLOGY, Values, mean_values, schedule_of, with_given
from refpts_cli.equilibrium.schedule import Schedule
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection.population import aged, recruits_in, survivors_of, with_recruits
from refpts_cli.projection.short_term import Outlook
from refpts_cli.results.estimates import Estimate, Estimates, Origin, Source, Unavailable, word
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import Forecast, Settings

_MOST_YEARS = 50
_SPAN = re.compile(r"(?:gm|geomean|geometric[ -]mean)?[ =:(]*(?:(\d{1,4}) *[-:] *(\d{1,4}))?\)?", re.IGNORECASE)
_RECRUIT_FORMS = "give a number, a list by year, a table such as {2026 = 5000}, or years such as '2000:2020'"


@dataclass(frozen=True)
class Assumptions:
    years: Array  # from the first that is forecast to the one after the advice year
    central: Outlook
    assumed_only: Outlook  # the fish that come of assumed recruits
    drawn: Outlook
    f_errors: Array  # multiply the status quo F, [1, iteration]
    status_quo: Estimate
    recruits: dict[int, Estimate]
    others: Estimates


def problems(settings: Settings) -> list[str]:
    stated = settings.forecast.recruits
    is_wrong = isinstance(stated, str) and not _SPAN.fullmatch(stated.strip())
    is_wrong |= isinstance(stated, dict) and not all(re.fullmatch(r"\d{1,4}", year, re.ASCII) for year in stated)
    return [f"forecast.recruits is {str(stated)[:60]!r}; {_RECRUIT_FORMS}"] * is_wrong


def source_of(analysis: StockAnalysis, *keys: str) -> Source:
    chosen = [key for key in keys if key in analysis.inputs.keys_set][:1]
    return Source(Origin.CHOSEN if chosen else Origin.DEFAULT, tuple(chosen))


def _has_numbers(at_age: AtAge) -> Array:
    return np.asarray((at_age.starting_numbers[:, :, 1:] > 0).any(axis=(1, 2)))


def _last_year(at_age: AtAge) -> int:
    """The position of the last year with catch; or of a closed year after it, if the next has numbers."""
    last = max(int(at_age.window(1, "")[-1]), int(np.flatnonzero(_has_numbers(at_age)).max(initial=0)) - 1)
    if not at_age.years[0] or not _has_numbers(at_age)[last:].any():
        raise Unavailable("a forecast starts from the numbers at age of the last year with catch, and there are none")
    return last


def _years(first: int, options: Forecast, listed: int) -> Array:
    """`listed` counts the entries of forecast.intermediate."""
    advice_year = first + listed if options.advice_year is None else options.advice_year
    if not first <= advice_year <= first + _MOST_YEARS:
        raise RefptsError(f"forecast.advice_year is {advice_year}; choose one from {first} to {first + _MOST_YEARS}")
    if listed not in (1, advice_year - first):
        raise RefptsError(
            f"forecast.intermediate lists {listed} years, but {advice_year - first} lie before {advice_year}; "
            "give one for each, or one for all"
        )
    return np.arange(first, advice_year + 2)


def _usual_values(analysis: StockAnalysis) -> tuple[Values, Estimates]:
    history, settings, values, found = analysis.history, analysis.settings, Values(), Estimates()
    for key, names in (("biology_years", BIOLOGY), ("selectivity_years", ("selectivity", "landed_fraction"))):
        own, source = getattr(settings.forecast, key), source_of(analysis, f"forecast.{key}", f"averaging.{key}")
        if own is None and history.future:
            at_age, years, found[key] = history.future, np.array([0]), word("schedule", "as in data.schedule")
        else:
            section, at_age = "averaging" if own is None else "forecast", history.ages
            years = at_age.window(own or getattr(settings.averaging, key), f"{section}.{key}")
            span = " to ".join(dict.fromkeys(map(str, at_age.years[years[[0, -1]]])))
            found[key] = Estimate(len(years), note=f"the mean of {span}", source=source)
            analysis.warn(
                WarningCode.DOUBTFUL_DATA,
                odd_selectivity(at_age, years, f"{section}.{key}") * (key == "selectivity_years"),
            )
        values |= mean_values(at_age, years, years, settings.averaging.fleet_shares, names)
    return values, found


def _schedules(analysis: StockAnalysis, years: Array) -> tuple[list[Schedule], Estimates]:
    """A row of the stock's own table that has biology and no numbers is taken as given, like forecast.at_age."""
    at_age, (values, found) = analysis.history.ages, _usual_values(analysis)
    given = {
        int(at_age.years[at]): {name: getattr(at_age, name)[at] for name in BIOLOGY}
        for at in np.flatnonzero(~_has_numbers(at_age) & np.isin(at_age.years, years))
    }
    for year, tables in analysis.stock.ahead.items() if analysis.settings.forecast.at_age else ():
        if year not in years:
            analysis.inputs.ledger.warn(
                WarningCode.UNUSED_ROW, f"forecast.at_age: {year} is no year of the forecast; leave it out"
            )
        given[year] = given.get(year, {}) | tables
    if used := sorted(given.keys() & set(years.tolist())):
        note = f"values at age are as given for {', '.join(map(str, used))}"
        found["given_years"] = Estimate(
            len(used), note=note, source=source_of(analysis, "forecast.at_age", "data.at_age")
        )
    return [schedule_of(at_age, with_given(at_age, values, given.get(year, {}))) for year in years.tolist()], found


def _past_recruits(analysis: StockAnalysis) -> tuple[Array, str, bool]:
    """Those that are averaged and resampled, their years in words, and whether forecast.recruits names years."""
    series, stated, span = analysis.history.series, analysis.settings.forecast.recruits, None
    if isinstance(stated, str) and (match := _SPAN.fullmatch(stated.strip())) and match[1]:
        span = int(match[1]), int(match[2])
    elif (
        isinstance(stated, list) and len(stated) == 2 and stated[0] < stated[1] and np.isin(stated, series.years).all()
    ):
        span = int(stated[0]), int(stated[1])
        analysis.warn(
            WarningCode.DOUBTFUL_SETTING,
            f"forecast.recruits is read as the years {span[0]} to {span[1]}; for numbers, give a table by year",
        )
    first, last = span or series.years[[0, -1]]
    if not series.years[0] <= first <= last <= series.years[-1]:
        raise RefptsError(
            f"forecast.recruits names {first} to {last}; choose from {series.years[0]} to {series.years[-1]}"
        )
    known = (series.recruits > 0) & (series.years >= first) & (series.years <= last)
    if not known.any():
        raise Unavailable(f"no year from {first} to {last} has recruits; check the first age, or forecast.recruits")
    return series.recruits[known], f"{series.years[known][0]} to {series.years[known][-1]}", span is not None


def _recruits(analysis: StockAnalysis, years: list[int]) -> tuple[dict[int, Estimate], Array]:
    """Those of the years that are assumed; and the past deviations around them."""
    stated, series, source = (
        analysis.settings.forecast.recruits,
        analysis.history.series,
        source_of(analysis, "forecast.recruits"),
    )
    past, span, names_years = _past_recruits(analysis)
    mean = Estimate(float(np.exp(np.log(past).mean())), note=f"the geometric mean of {span}")
    open_years = [year for year in years if year not in series.years[series.recruits > 0]]
    if isinstance(stated, dict):
        numbers = {int(year): value for year, value in stated.items()}
        if beyond := sorted(numbers.keys() - set(years)):
            raise RefptsError(
                f"forecast.recruits names {beyond[0]}; the forecast's years are {years[0]} to {years[-1]}"
            )
    elif stated is None or isinstance(stated, str) or names_years:
        numbers, mean = {}, replace(mean, source=source)
    else:
        listed = np.atleast_1d(stated).tolist()
        if len(listed) > len(open_years):
            raise RefptsError(
                f"forecast.recruits lists {len(listed)} years, but only {len(open_years)} from {open_years[0]} on lack "
                "recruits; shorten it, or give a table by year"
            )
        numbers = {year: listed[min(at, len(listed) - 1)] for at, year in enumerate(open_years)}
    if numbers and not (past.min() / 30 < min(numbers.values()) and max(numbers.values()) < 30 * past.max()):
        analysis.warn(
            WarningCode.DOUBTFUL_SETTING,
            f"forecast.recruits lies far from those seen ({past.min():.0f} to {past.max():.0f}); give thousands",
        )
    as_set = {year: Estimate(value, note="as set", source=source) for year, value in numbers.items()}
    return dict.fromkeys(open_years, mean) | as_set, past / mean.value


def _errors(history: History, last: int, settings: Settings) -> tuple[Array, str]:
    """Multipliers on the last year's N and F and on the next year's N: [3, cell, 1, iteration]; and their source."""
    at_age, series, count = history.ages, history.series, settings.forecast.iterations
    rng, groups, ages = generator(settings.seed, "forecast start"), len(at_age.structure.groups), len(at_age.ages)
    if history.assessment:
        variances, axes = np.linalg.eigh(history.assessment.covariance_around(last))
        scores = (axes * np.sqrt(np.maximum(variances, 0))) @ rng.standard_normal((3 * ages, count))
        return np.exp(scores).reshape(3, ages, 1, count), "the assessment's covariance"
    lacking = []

    def log_se(name: str, at: int) -> float:
        if known := [x for x in series.log_se_of(name)[last : at + 1] if np.isfinite(x)]:
            return float(known[-1])
        lacking.append(name)
        return settings.classify.cv

    size, pressure, young = rng.standard_normal((3, 1, 1, count))
    scores = np.array([log_se("ssb", last) * size, log_se("fbar", last) * pressure, log_se("ssb", last + 1) * size])
    scores = np.repeat(scores, ages * groups, axis=1)
    for row, own in zip((0, 2), series.log_se_of("recruits")[last : last + 2], strict=False):
        if np.isfinite(own):
            scores[row, :groups] = own * young
    words = " and ".join(dict.fromkeys(lacking))
    return np.exp(scores), f"classify.cv for {words}" if lacking else "the data's errors of the last SSB and Fbar"


def _by_cell(table: Array) -> Array:
    """[group, age] as [cell, 1, 1]."""
    return table.T.reshape(-1, 1, 1)


def _survivors(at_age: AtAge, last: int, schedule: Schedule, errors: Array, young: Array | None) -> Array:
    """Of the year at this position. `young` replaces its recruits."""
    f, m = (_by_cell(table[last].sum(axis=1)) for table in (at_age.total_f, at_age.m))
    start, alive = _by_cell(at_age.starting_numbers[last]), np.exp(-f * errors[1] - m)
    varied = start * errors[0]
    if young is not None:
        return aged(with_recruits(varied, young, schedule), alive, schedule)
    # The last season's own numbers hold what the assessment modelled and we do not.
    ratio = aged(varied, alive, schedule) / (aged(start, np.exp(-f - m), schedule) + 1e-300)
    return survivors_of(at_age, last, schedule) * ratio


def _first_numbers(at_age: AtAge, last: int, schedule: Schedule, errors: Array, young: Array | None) -> Array:
    """The assessment's own as far as it has them, and survivors elsewhere."""
    numbers, groups = _survivors(at_age, last, schedule, errors, young), schedule.groups
    if last + 1 < len(at_age.years):
        own = _by_cell(at_age.starting_numbers[last + 1])
        is_taken = np.isfinite(own)
        is_taken[groups:] &= _has_numbers(at_age)[last + 1]
        is_taken[groups : 2 * groups] &= young is None
        numbers = np.where(is_taken, own * errors[2], numbers)
    if np.isnan(numbers).any():
        raise Unavailable(f"{at_age.years[last]} lacks numbers, f or m at some age, so a forecast cannot start")
    return numbers


def _f_errors(at_age: AtAge, last: int, errors: Array) -> Array:
    """Those of Fbar, from those by cell."""
    by_age = errors.reshape(len(at_age.ages), -1, 1, errors.shape[-1]).transpose(3, 1, 2, 0)
    return at_age.as_fbar(at_age.total_f[last] * by_age)[None] / max(at_age.fbar[last], 1e-300)


def assumptions_of(analysis: StockAnalysis, listed: int) -> Assumptions:
    """Raises Unavailable if the stock has no numbers at age."""
    history, settings = analysis.history, analysis.settings
    at_age, last = history.ages, _last_year(history.ages)
    before = int(at_age.years[last])
    years = _years(before + 1, settings.forecast, listed)
    schedules, found = _schedules(analysis, years)
    assumed, deviations = _recruits(analysis, [before, *years.tolist()])
    errors, error_source = _errors(history, last, settings)
    estimated = dict(zip(history.series.years.tolist(), history.series.recruits, strict=True))
    recruits = {
        year: Estimate(estimated[year], note="the assessment's") for year in years[:1].tolist() if year in estimated
    }
    recruits = dict(sorted((recruits | assumed).items()))
    rng, count = generator(settings.seed, "forecast recruits"), errors.shape[-1]

    def outlook(errors: Array, factors: Array) -> Outlook:
        young = {year: assumed[year].value * factor for year, factor in zip(assumed, factors, strict=True)}
        numbers = _first_numbers(at_age, last, schedules[0], errors, young.get(before))
        by_year = [young.get(year, recruits_in(numbers, schedules[0])) for year in years.tolist()]
        return Outlook(numbers, schedules, np.array(by_year))

    ones = np.ones((len(assumed), 1, 1))
    start = word("survivors", f"the survivors of {before}")
    if _has_numbers(at_age)[last + 1 :].any():
        start = word("assessed", f"the assessment's numbers for {years[0]}")
    design = Estimate(count, note=f"numbers and F are drawn with {error_source}; recruits are resampled")
    return Assumptions(
        years,
        outlook(np.ones((3, 1, 1, 1)), ones),
        outlook(np.array([0.0, 1, 0])[:, None, None, None], ones),
        outlook(errors, rng.choice(deviations, (len(assumed), 1, count))),
        _f_errors(at_age, last, errors[1]),
        Estimate(at_age.fbar[last], note=f"Fbar in {before}"),
        recruits,
        {"start": start} | found | {"iterations": design},
    )
