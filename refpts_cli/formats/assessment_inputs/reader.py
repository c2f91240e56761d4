"""An [assessment] section's files, as the observations of the state-space or the catch-at-age model."""

from dataclasses import replace

import numpy as np

from refpts_cli.data.observations import UNUSED, CatchAtAgeData, Fleet, Sampled, StateSpaceData
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.assessment_inputs import lowestoft_set
from refpts_cli.formats.assessment_inputs.lowestoft_file import Survey, parse_surveys
from refpts_cli.formats.assessment_inputs.lowestoft_set import SURVEYS
from refpts_cli.formats.assessment_inputs.sam_config import Config, configured
from refpts_cli.formats.at_age.checks import BIOLOGY, fbar_problems
from refpts_cli.formats.at_age.missing_values import completed
from refpts_cli.formats.at_age.reader import read_grid
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.cleanup import AXES, Column, open_sheet
from refpts_cli.formats.tables.grids import Grid, consecutive, long_table, on_years
from refpts_cli.formats.tables.headings import Vocabulary
from refpts_cli.formats.tables.number_parsing import number_columns
from refpts_cli.formats.tables.sheets import Sheet, plain
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.assessment_keys import Assessment, SurveyOptions
from refpts_cli.settings.stock_keys import Settings

_FEWEST_YEARS = 8
_INDEX_COLUMNS = Vocabulary({"survey": "fleet name", "index": "value obs numbers", "time": "timing"}, {}).exact


def read_observations(settings: Settings, sources: Sources, stock_file: str) -> StateSpaceData | CatchAtAgeData:
    options = settings.assessment
    assert options is not None
    reader = _state_space if options.model == "state-space" else _catch_at_age
    data = reader(settings, options, sources, stock_file)
    names = [fleet.name for fleet in (data.fleets[1:] if isinstance(data, StateSpaceData) else data.surveys)]
    if not names:
        raise RefptsError(f"{stock_file}: the assessment has no survey; add at least one index of abundance")
    if unknown := [name for name in options.surveys if name not in names]:
        raise RefptsError(f"{stock_file}: assessment.surveys.{unknown[0]} is no survey; {suggest(unknown[0], names)}")
    if len(data.years) < _FEWEST_YEARS:
        raise RefptsError(f"{stock_file}: has {len(data.years)} years of data; an assessment needs {_FEWEST_YEARS}")
    return data


def _needs(options: Assessment, stock_file: str, *keys: str) -> None:
    if missing := [key for key in keys if getattr(options, key) is None]:
        raise RefptsError(
            *(f"{stock_file}: assessment.{key} is missing; this model needs that table" for key in missing)
        )


def _biology(grid: Grid, years: Array, settings: Settings, sources: Sources) -> dict[str, Array]:
    """Over the model's years. Years at the end that have no biology repeat the year before."""
    tables = {name: on_years(grid, name, years) for name in grid.values}
    for name, table in tables.items():
        known = np.flatnonzero(np.isfinite(table).any(axis=1))
        if known.size and not name.endswith("numbers"):
            table[known[-1] + 1 :] = table[known[-1]]
    grid = Grid(grid.source, {"year": years, "age": grid.axes["age"]}, tables)
    biology = completed(grid, settings.units, sources)
    for name in (*BIOLOGY, "f_before_spawning", "m_before_spawning"):
        if np.isnan(biology[name]).any():
            raise RefptsError(f"{grid.place(*np.argwhere(np.isnan(biology[name]))[0])}: {name} is missing; fill it in")
    weight = biology["catch_weight"]
    weight = np.where(np.isnan(weight), known_mean(weight), weight)
    biology["catch_weight"] = np.where(np.isnan(weight), biology["stock_weight"], weight)
    return {name: table for name, table in biology.items() if name not in ("numbers", "f")}


def _lowestoft(name: str, config: str | None, sources: Sources) -> tuple[Grid, list[Survey]]:
    place = sources.path(name)
    files = {kind: path for kind, path in lowestoft_set.find_files(place).items() if kind not in ("numbers", "f")}
    lowestoft_set.require(files, place, SURVEYS)
    surveys = list(parse_surveys(sources.text(files[SURVEYS]), files[SURVEYS]))
    first_age = None
    if config:  # a survey may see fish that are too young to be caught
        stated = int(Config(sources.text(sources.path(config)), sources.path(config)).keys("minAge", 1)[0])
        first_age = stated if any(0 <= survey.ages[0] <= stated for survey in surveys) else None
    return lowestoft_set.read_set(files, place, sources, first_age), surveys


def _within(survey: Survey, ages: Array, has_plus_group: bool, sources: Sources) -> Survey:
    """Without the ages that the catch lacks. Older ones join the plus group."""
    is_kept = np.isin(survey.ages, ages)
    if is_kept.all() or survey.ages[0] < 0:
        return survey
    if len(survey.ages) == 1 and survey.ages[0] in (99, 999):  # as some write -1
        sources.warn(
            WarningCode.ASSUMED_DATA,
            f"survey {survey.name!r} has the age {survey.ages[0]}, and is taken for a biomass index",
        )
        return replace(survey, ages=np.array([-1]))
    if not is_kept.any():
        raise RefptsError(f"survey {survey.name!r} has none of the catch's ages, {ages[0]} to {ages[-1]}; remove it")
    values, older = survey.values[:, is_kept], survey.values[:, survey.ages > ages[-1]]
    values[:, -1] += np.nansum(np.maximum(older, 0), axis=1) * has_plus_group
    sources.warn(
        WarningCode.ASSUMED_DATA,
        f"survey {survey.name!r} has ages {survey.ages[0]} to {survey.ages[-1]}, beyond the catch's; "
        + ("older fish join the plus group, and any younger are" if has_plus_group and older.size else "the others are")
        + " left out",
    )
    return replace(survey, ages=survey.ages[is_kept], values=values)


def _tidy_surveys(name: str, options: Assessment, sources: Sources) -> list[Survey]:
    sheet = open_sheet(sources, name, ("year", "age"), "indices|surveys?")
    at, age = sheet.positions(_INDEX_COLUMNS), sheet.positions(AXES.exact)["age"]
    if not {"survey", "index"} <= at.keys():
        raise RefptsError(f"{sheet.name}: needs the columns survey, year, age and index; add what is missing")
    surveys = []
    for title in dict.fromkeys(sheet.column(at["survey"])):
        rows = [row for row, cells in enumerate(sheet.rows) if cells[at["survey"]] == title]
        own = sheet.keeping(rows)
        biomass = set(own.column(age)) <= {"", "NA", "-1"}
        own = replace(own, name=f"{sheet.name}, survey {title!r}")
        grid = long_table(
            own, ("year",) if biomass else ("year", "age"), {"index": Column(at["index"])}, sources.decimal
        )
        time = options.surveys.get(title, SurveyOptions()).time
        if time is None and "time" in at:
            time = float(
                known_mean(number_columns(sheet, [at["time"], at["index"]], sources.decimal)[at["time"]][rows])
            )
        if not biomass and (time is None or not 0 <= time <= 1):
            raise RefptsError(f"{own.place(0)}: {title} needs a time from 0 to 1; add a time column, or set its option")
        years, ages = grid.axes["year"], grid.axes.get("age", np.array([-1]))
        surveys.append(Survey(title, years, ages, grid.values["index"].reshape(len(years), -1), time or 0.0))
    return surveys


def _state_space(settings: Settings, options: Assessment, sources: Sources, stock_file: str) -> StateSpaceData:
    if options.lowestoft is not None:
        grid, surveys = _lowestoft(options.lowestoft, options.config, sources)
    else:
        _needs(options, stock_file, "at_age", "indices")
        grid = read_grid(options.at_age or "", sources, ("catch_numbers", *BIOLOGY))
        surveys = _tidy_surveys(options.indices or "", options, sources)
    ages = grid.axes["age"]
    surveys = [_within(survey, ages, settings.plus_group, sources) for survey in surveys]
    catch = grid.values.get("catch_numbers", grid.values.get("landings_numbers"))
    assert catch is not None
    observed = np.concatenate(
        [grid.axes["year"][(catch > 0).any(axis=1)], *(s.years[(s.values > 0).any(axis=1)] for s in surveys)]
    )
    if not (catch > 0).any():
        raise RefptsError(f"{grid.source}: has no catch above 0; fill in the catch numbers")
    years = consecutive(np.arange(observed.min(), observed.max() + 1), "year", grid.source)
    biology = _biology(grid, years, settings, sources)
    if not options.config and (problems := fbar_problems(settings.fbar_ages, ages, stock_file)):
        raise RefptsError(*problems)
    unused, zeros = np.full(len(ages), UNUSED), np.zeros(len(ages), int)
    caught = _positive(biology["catch_numbers"])
    scheduled = (years <= years[np.isfinite(caught).any(axis=1)][-1])[:, None] & np.ones(len(ages), bool)
    fleets = [Fleet("catch", caught, scheduled, zeros, unused, unused, unused)]
    for survey in surveys:
        fleets.append(_survey_fleet(survey, fleets, years, ages, settings, options))
    data = StateSpaceData(
        years,
        ages,
        biology,
        settings.fbar_ages or (0, 0),
        settings.plus_group,
        tuple(fleets),
        f_keys=_levelling_off(ages, options.f_plateau_age),
        f_variance_keys=zeros,
        f_correlation=options.f_correlation,
        n_variance_keys=np.minimum(np.arange(len(ages)), 1),
        scale_keys=np.full((len(years), len(ages)), UNUSED),
    )
    return _under_config(data, settings, options, sources, stock_file) if options.config else data


def _under_config(
    data: StateSpaceData, settings: Settings, options: Assessment, sources: Sources, stock_file: str
) -> StateSpaceData:
    if options.surveys or options.f_plateau_age is not None or options.f_correlation != Assessment().f_correlation:
        raise RefptsError(f"{stock_file}: sets F or survey options beside assessment.config; keep one or the other")
    path = sources.path(options.config or "")
    data = configured(data, Config(sources.text(path), path))
    if settings.fbar_ages and (problems := fbar_problems(settings.fbar_ages, data.ages, stock_file)):
        raise RefptsError(*problems)
    fished = data.f_keys != UNUSED
    needs = [("keyVarLogN", True, data.n_variance_keys), ("keyVarF", fished, data.f_variance_keys)]
    needs.append(("keyLogFsta", np.isfinite(data.fleets[0].values).any(axis=0), data.f_keys))
    for fleet in data.fleets:
        seen = np.isfinite(fleet.values).any(axis=0)
        needs.append(("keyVarObs", seen, fleet.variance_keys))
        if fleet.correlation_keys is not None and seen.any():
            between = (data.ages >= data.ages[seen][0]) & (data.ages < data.ages[seen][-1])
            needs.append(("keyCorObs", between, fleet.correlation_keys))
    for key, needed, keys in needs:
        if (lacking := needed & (keys == UNUSED)).any():
            raise RefptsError(
                f"{path}: ${key} has no key for age {data.ages[lacking][0]}, which needs one; give it one"
            )
    return replace(data, fbar_ages=settings.fbar_ages or data.fbar_ages)


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


def _levelling_off(ages: Array, plateau_age: int | None) -> Array:
    """A key for each age, shared from the plateau on: by default by the last two."""
    return np.maximum(np.minimum(ages, ages[-1] - 1 if plateau_age is None else plateau_age) - ages[0], 0)


def _survey_fleet(
    survey: Survey, earlier: list[Fleet], years: Array, ages: Array, settings: Settings, options: Assessment
) -> Fleet:
    own, biomass = options.surveys.get(survey.name, SurveyOptions()), bool(survey.ages[0] < 0)
    covered = np.array([0]) if biomass else survey.ages - ages[0]
    values = np.full((len(years), len(ages)), np.nan)
    values[:, covered] = _positive(on_years(Grid("", {"year": survey.years}, {"": survey.values}), "", years))
    unused = np.full(len(ages), UNUSED)
    variance, catchability = unused.copy(), unused.copy()
    variance[covered] = len(earlier)
    catchability[covered] = (
        _levelling_off(survey.ages, own.plateau_age) + 1 + max(x.catchability_keys.max() for x in earlier)
    )
    sums = settings.plus_group and covered[-1] == len(ages) - 1 if own.plus_group is None else own.plus_group
    return Fleet(
        survey.name,
        values,
        np.isin(years, survey.years)[:, None] & (variance != UNUSED),
        variance,
        catchability,
        unused,
        unused,
        correlation_keys=variance if own.correlated else None,
        time=survey.time if own.time is None else own.time,
        plus_age=int(covered[-1]) if sums and not biomass else None,
        biomass=biomass,
    )


def _by_fleet(sheet: Sheet, kinds: tuple[str, ...], sources: Sources) -> Grid:
    titles = {at: title for at, title in enumerate(sheet.header) if title and plain(title) not in AXES.exact}
    columns = {
        "landings" if plain(title) in ("landings", "catch") else title: Column(at) for at, title in titles.items()
    }
    if "landings" not in columns:
        raise RefptsError(f"{sheet.name}: has no landings; add a column of that name")
    grid = long_table(sheet, kinds, columns, sources.decimal)
    for name, values in grid.values.items():
        if (values < 0).any():
            raise RefptsError(f"{grid.place(*np.argwhere(values < 0)[0])}: {name} is negative; correct it, or write NA")
    return grid


def _catch_at_age(settings: Settings, options: Assessment, sources: Sources, stock_file: str) -> CatchAtAgeData:
    _needs(options, stock_file, "at_age", "totals", "age_proportions")
    if not settings.recruitment.sigma:
        raise RefptsError(f"{stock_file}: recruitment.sigma is missing; the catch-at-age model takes it as known")
    totals = _by_fleet(open_sheet(sources, options.totals or "", ("year",), "totals"), ("year",), sources)
    aged = _by_fleet(
        open_sheet(sources, options.age_proportions or "", ("year", "age"), "(age)?proportions"),
        ("year", "age"),
        sources,
    )
    years, ages = totals.axes["year"], aged.axes["age"]
    grid = read_grid(options.at_age or "", sources, BIOLOGY, years)
    if not np.array_equal(grid.axes["age"], ages):
        raise RefptsError(f"{grid.source}: needs the ages of {aged.source}, {ages[0]} to {ages[-1]}; make them agree")
    spelling = {plain(name): name for name in totals.values}
    aged = replace(aged, values={spelling.get(plain(name), name): values for name, values in aged.values.items()})
    if aged.values.keys() != totals.values.keys():
        raise RefptsError(f"{aged.source}: needs the columns of {totals.source}: {', '.join(totals.values)}")
    if not (landed := totals.values["landings"] > 0).all():
        raise RefptsError(
            f"{totals.place(landed.argmin())}: landings must be above 0 in every year; give a small amount"
        )
    if settings.fbar_ages and (problems := fbar_problems(settings.fbar_ages, ages, stock_file)):
        raise RefptsError(*problems)

    def sampled(name: str, cv: float, selectivity: str, time: float) -> Sampled:
        counts = on_years(aged, name, years)
        proportions = counts / _positive(counts.sum(axis=1, keepdims=True))
        return Sampled(name, _positive(totals.values[name]), proportions, cv, selectivity, time)

    own = {name: options.surveys.get(name, SurveyOptions()) for name in totals.values if name != "landings"}
    surveys = tuple(
        sampled(name, x.cv or options.survey_cv, x.selectivity or options.survey_selectivity, x.time or 0.0)
        for name, x in own.items()
    )
    landings = sampled("landings", options.landings_cv, options.selectivity, 0.0)
    biology = _biology(grid, years, settings, sources)
    return CatchAtAgeData(years, ages, biology, landings, surveys, settings.fbar_ages, settings.plus_group)
