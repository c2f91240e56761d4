"""The observations of the state-space model, from Lowestoft files or from long tables.

As in SAM, "keys" number the parameters by age: ages with equal keys share one parameter.
"""

from dataclasses import replace

import numpy as np

from refpts_cli.data.observations import (
    UNUSED,
    BiologyProcess,
    Fleet,
    Role,
    StateSpaceData,
    Weights,
)
from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs import (
    biology_tables,
    catch_tables,
    lowestoft_set,
    sam_model,
)
from refpts_cli.formats.assessment_inputs.catch_tables import CatchTables
from refpts_cli.formats.assessment_inputs.lowestoft_file import parse_surveys
from refpts_cli.formats.assessment_inputs.lowestoft_set import SURVEYS
from refpts_cli.formats.assessment_inputs.r_attributes import Attributes
from refpts_cli.formats.assessment_inputs.sam_config import SamConfig
from refpts_cli.formats.assessment_inputs.sam_features import refuse_missing_features
from refpts_cli.formats.assessment_inputs.shared import (
    check_fbar_ages,
    positive_or_nan,
    require_tables,
)
from refpts_cli.formats.assessment_inputs.surveys import Survey, read_survey_table, within_ages
from refpts_cli.formats.assessment_inputs.weights_table import with_weights_table
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.grids import Grid, consecutive_axis, on_years
from refpts_cli.formats.units import TO_THOUSANDS
from refpts_cli.numerics.arrays import Array
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.assessment_keys import Assessment, SurveyOptions
from refpts_cli.settings.stock_keys import Settings


def read_state_space(
    settings: Settings, options: Assessment, sources: Sources, stock_file: str
) -> StateSpaceData:
    """Read the state-space model's data, with default keys or with those of a SAM config."""
    config = None
    if options.config:
        _refuse_options_beside_config(options, stock_file)
        path = sources.path(options.config)
        config = SamConfig(sources.text(path), path)
        refuse_missing_features(config)
    if options.lowestoft is not None:
        catches, surveys = _read_lowestoft(options.lowestoft, sources, config)
    else:
        require_tables(options, stock_file, keys=("at_age", "indices"))
        assert options.at_age is not None and options.indices is not None
        catches = catch_tables.from_long_table(options.at_age, sources)
        surveys = read_survey_table(options.indices, options, sources)
    ages = catches[0].grid.axes["age"]
    surveys = [within_ages(survey, ages, settings.plus_group, sources) for survey in surveys]
    if config is None or settings.fbar_ages:
        check_fbar_ages(settings.fbar_ages, ages, stock_file)
    data = _with_default_keys(catches, surveys, config, settings, sources)

    are_variances = [False] * len(data.fleets)
    if config is not None:
        data = sam_model.apply_config(data, config, sources)
        are_variances = sam_model.weights_are_variances(config, len(data.fleets))
    if settings.fbar_ages:
        data = replace(data, fbar_ages=settings.fbar_ages)
    if options.weights is not None:
        data = with_weights_table(data, options.weights, sources, are_variances=are_variances)
    if config is not None:
        data = _with_weights_as_variances(data, are_variances, config, sources)
        sam_model.check_needed_keys(data, config)
    return data


def _with_default_keys(
    catches: list[CatchTables],
    surveys: list[Survey],
    config: SamConfig | None,
    settings: Settings,
    sources: Sources,
) -> StateSpaceData:
    """Return the observations and the biology, with the keys of a stock that has no config."""
    options = settings.assessment
    assert options is not None
    grids = [catch.grid for catch in catches if not catch.parts]
    ages = grids[0].axes["age"]
    years = _observed_years([catch.grid for catch in catches], surveys)
    process_tables = biology_tables.process_tables(config)
    biology = biology_tables.in_model_years(grids, years, process_tables, settings, sources)

    fleets = [
        _catch_fleet(catch, biology["catch_numbers"][:, position], years, key=position)
        for position, catch in enumerate(catches[: len(grids)])
    ]
    for survey in surveys:
        fleets.append(
            _survey_fleet(
                survey,
                options.surveys.get(survey.name, SurveyOptions()),
                earlier_fleets=fleets,
                years=years,
                ages=ages,
                has_plus_group=settings.plus_group,
            )
        )
    for catch in catches[len(grids) :]:
        numbers = (
            on_years(catch.grid, "catch_numbers", years) * TO_THOUSANDS[settings.units.numbers]
        )
        fleets.append(_catch_fleet(catch, numbers, years, key=len(fleets)))

    is_caught = [fleet.scheduled for fleet in fleets if fleet.role is not Role.SURVEY]
    last_catch_year = int(years[np.any(is_caught, axis=(0, 2))].max(initial=years[0]))
    processes: tuple[BiologyProcess, ...] = ()
    if config is not None:
        processes = biology_tables.read_processes(grids, years, config, settings, last_catch_year)
    f_keys = _default_f_keys(fleets[: len(grids)], ages, options.f_plateau_age)
    return StateSpaceData(
        years=years,
        ages=ages,
        biology=biology,
        fbar_ages=(0, 0),  # the stock file or the config gives them
        plus_group=settings.plus_group,
        fleets=_with_distinct_names(fleets),
        f_keys=f_keys,
        f_variance_keys=np.indices(f_keys.shape)[0],  # one for each fleet
        f_correlations=(options.f_correlation,) * len(grids),
        n_variance_keys=np.minimum(np.arange(len(ages)), 1),  # recruits, and all older ages
        scale_keys=np.full((len(years), len(ages)), UNUSED),
        processes=processes,
        fixed=dict(sorted(options.fixed.items())),
        later_biology=biology_tables.after_model_years(
            grids, years, process_tables, settings, sources
        ),
        repeated_after=biology_tables.ends_of_catch_tables(grids, years, last_catch_year),
    )


def _read_lowestoft(
    name: str, sources: Sources, config: SamConfig | None
) -> tuple[list[CatchTables], list[Survey]]:
    """Read a Lowestoft set's tables and surveys, leaving out any results (N and F) among them."""
    place = sources.path(name)
    files = lowestoft_set.find_files(place)
    files = {kind: path for kind, path in files.items() if kind not in ("numbers", "f")}
    lowestoft_set.require_files(files, place, SURVEYS)
    survey_text = sources.text(files[SURVEYS])
    surveys = list(parse_surveys(survey_text, files[SURVEYS], sources))
    for attribute in Attributes(survey_text, files[SURVEYS]).texts:
        sources.warn(
            WarningCode.IGNORED_DATA,
            f"{files[SURVEYS]}: the attribute #'@{attribute[:40]} is not read from a survey file, "
            "by SAM or by refpts; give a survey's weights in assessment.weights",
        )
    first_age = None
    if config is not None:  # a survey may see fish that are too young to be caught
        min_age = config.integer("minAge")
        if any(not survey.is_biomass and survey.ages[0] <= min_age for survey in surveys):
            first_age = min_age
    with_blanks = biology_tables.process_tables(config)
    grid = lowestoft_set.read_set(files, place, sources, first_age, with_blanks=with_blanks)
    return catch_tables.from_lowestoft(grid, files, sources), surveys


def _observed_years(grids: list[Grid], surveys: list[Survey]) -> Array:
    """Return every year from the first to the last in which a catch or a survey is above 0."""
    years_by_fleet = [survey.years[(survey.values > 0).any(axis=1)] for survey in surveys]
    for number, grid in enumerate(grids, start=1):
        name = "catch_numbers" if "catch_numbers" in grid.values else "landings_numbers"
        has_catch = (grid.values[name] > 0).any(axis=1)
        if not has_catch.any():
            of_fleet = f" for catch fleet {number}" if len(grids) > 1 else ""
            raise RefptsError(
                f"{grid.source}: has no catch above 0{of_fleet}; fill in the catch numbers"
            )
        years_by_fleet.append(grid.axes["year"][has_catch])
    observed = np.concatenate(years_by_fleet)
    return consecutive_axis(np.arange(observed.min(), observed.max() + 1), "year", grids[0].source)


def _keys_with_plateau(ages: Array, plateau_age: int | None) -> Array:
    """Return a key for each age, from 0. Ages from the plateau on, or the last two, share one."""
    if plateau_age is None:
        plateau_age = ages[-1] - 1
    return np.maximum(np.minimum(ages, plateau_age) - ages[0], 0)


def _default_f_keys(catch_fleets: list[Fleet], ages: Array, plateau_age: int | None) -> Array:
    """Return keys [catch fleet, age]. One of several fleets has F only at the ages it catches."""
    keys = _keys_with_plateau(ages, plateau_age)
    if len(catch_fleets) == 1:
        return keys[None]
    is_caught = np.isfinite([fleet.values for fleet in catch_fleets]).any(axis=1)
    first_keys = len(ages) * np.arange(len(catch_fleets))[:, None]
    return np.where(is_caught, first_keys + keys, UNUSED)


def _catch_fleet(catch: CatchTables, numbers: Array, years: Array, key: int) -> Fleet:
    """Return a catch [year, age], or a sum of catches, as a fleet with one variance."""
    values = positive_or_nan(numbers)
    years_with_catch = np.flatnonzero(np.isfinite(values).any(axis=1))
    first_year = 0 if catch.name == catch_tables.CATCH else years_with_catch[0]
    scheduled = np.zeros(values.shape, bool)
    scheduled[first_year : years_with_catch[-1] + 1] = True
    weights = None
    if catch.weights is not None:
        table = on_years(replace(catch.grid, values={"weight": catch.weights}), "weight", years)
        table[(table <= 0) | np.isinf(table)] = np.nan  # only a missing catch can have these
        weights = Weights(table) if np.isfinite(table).any() else None
    age_count = values.shape[1]
    unused = np.full(age_count, UNUSED)
    return Fleet(
        name=catch.name,
        values=values,
        scheduled=scheduled,
        variance_keys=np.full(age_count, key),
        catchability_keys=unused,
        power_keys=unused,
        link_keys=unused,
        role=Role.SUM if catch.parts else Role.CATCH,
        parts=catch.parts,
        weights=weights,
    )


def _survey_fleet(
    survey: Survey,
    options: SurveyOptions,
    *,
    earlier_fleets: list[Fleet],
    years: Array,
    ages: Array,
    has_plus_group: bool,
) -> Fleet:
    """Return a survey over the model's years and ages, with keys that follow the earlier fleets'.

    It has one variance, and a catchability for each age up to its plateau.
    """
    age_positions = np.array([0]) if survey.is_biomass else survey.ages - ages[0]
    is_survey_year = np.isin(years, survey.years)
    values = np.full((len(years), len(ages)), np.nan)
    within_model_years = survey.values[np.isin(survey.years, years)]
    values[np.ix_(is_survey_year, age_positions)] = positive_or_nan(within_model_years)

    unused = np.full(len(ages), UNUSED)
    variance_keys = unused.copy()
    variance_keys[age_positions] = len(earlier_fleets)
    first_free_key = 1 + max(fleet.catchability_keys.max() for fleet in earlier_fleets)
    survey_keys = _keys_with_plateau(survey.ages, options.plateau_age)
    catchability_keys = unused.copy()
    catchability_keys[age_positions] = first_free_key + survey_keys

    last_position = int(age_positions[-1])
    sums_older_ages = options.plus_group
    if sums_older_ages is None:
        sums_older_ages = has_plus_group and last_position == len(ages) - 1
    return Fleet(
        name=survey.name,
        values=values,
        scheduled=is_survey_year[:, None] & (variance_keys != UNUSED),
        variance_keys=variance_keys,
        catchability_keys=catchability_keys,
        power_keys=unused,
        link_keys=unused,
        correlation_keys=variance_keys if options.correlated else None,
        time=survey.time if options.time is None else options.time,
        plus_age=last_position if sums_older_ages and not survey.is_biomass else None,
        biomass=survey.is_biomass,
    )


def _refuse_options_beside_config(options: Assessment, stock_file: str) -> None:
    """Raise an error if the stock file sets what a SAM configuration also decides."""
    if (
        options.surveys
        or options.f_plateau_age is not None
        or options.f_correlation != Assessment().f_correlation
    ):
        raise RefptsError(
            f"{stock_file}: sets F or survey options beside assessment.config; "
            "keep one or the other"
        )


def _with_distinct_names(fleets: list[Fleet]) -> tuple[Fleet, ...]:
    """Add its number, from 1, to the name of a fleet that repeats an earlier one's."""
    names = [fleet.name for fleet in fleets]
    return tuple(
        replace(fleet, name=f"{fleet.name} ({position + 1})")
        if fleet.name in names[:position]
        else fleet
        for position, fleet in enumerate(fleets)
    )


def _with_weights_as_variances(
    data: StateSpaceData, are_variances: list[bool], config: SamConfig, sources: Sources
) -> StateSpaceData:
    """Apply fixVarToWeight, and warn if it finds no weights: the R script must have given them."""
    fleets = list(data.fleets)
    has_variances = False
    for position in np.flatnonzero(are_variances):
        weights = fleets[position].weights
        if weights is not None:
            fleets[position] = replace(
                fleets[position], weights=replace(weights, are_variances=True)
            )
            has_variances = True
    if any(are_variances) and not has_variances:
        sources.warn(
            WarningCode.DOUBTFUL_SETTING,
            config.message(
                "fixVarToWeight",
                "is 1, but no observation of those fleets has a weight. If an R script gave SAM "
                "weights, this fit will differ from SAM's; give them in assessment.weights",
            ),
        )
    return replace(data, fleets=tuple(fleets))
