"""The observations of the state-space model, from Lowestoft files or from long tables.

As in SAM, "keys" number the parameters by age: ages with equal keys share one parameter.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from refpts_cli.data.observations import UNUSED, Fleet, StateSpaceData
from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs import lowestoft_set
from refpts_cli.formats.assessment_inputs.lowestoft_file import parse_surveys
from refpts_cli.formats.assessment_inputs.lowestoft_set import SURVEYS
from refpts_cli.formats.assessment_inputs.sam_config import SamConfig, apply_config
from refpts_cli.formats.assessment_inputs.shared import (
    biology_on_years,
    check_fbar_ages,
    positive_or_nan,
    require_tables,
)
from refpts_cli.formats.assessment_inputs.surveys import Survey, read_survey_table, within_ages
from refpts_cli.formats.at_age.checks import BIOLOGY
from refpts_cli.formats.at_age.layouts import read_grid_by_year_and_age
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.grids import Grid, consecutive_axis
from refpts_cli.numerics.arrays import Array
from refpts_cli.settings.assessment_keys import Assessment, SurveyOptions
from refpts_cli.settings.stock_keys import Settings


def read_state_space(
    settings: Settings, options: Assessment, sources: Sources, stock_file: str
) -> StateSpaceData:
    """Read the state-space model's data, with default keys or with those of a SAM config."""
    if options.lowestoft is not None:
        grid, surveys = _read_lowestoft(options.lowestoft, sources, config_name=options.config)
    else:
        require_tables(options, stock_file, keys=("at_age", "indices"))
        assert options.indices is not None
        needed = ("catch_numbers", *BIOLOGY)
        grid = read_grid_by_year_and_age(options.at_age or "", sources, needed)
        surveys = read_survey_table(options.indices, options, sources)
    ages = grid.axes["age"]
    surveys = [within_ages(survey, ages, settings.plus_group, sources) for survey in surveys]
    years = _observed_years(grid, surveys)
    biology = biology_on_years(grid, years, settings, sources)
    if not options.config:
        check_fbar_ages(settings.fbar_ages, ages, stock_file)
    fleets = [_catch_fleet(biology["catch_numbers"])]
    for survey in surveys:
        survey_options = options.surveys.get(survey.name, SurveyOptions())
        fleets.append(
            _survey_fleet(
                survey,
                survey_options,
                earlier_fleets=fleets,
                years=years,
                ages=ages,
                has_plus_group=settings.plus_group,
            )
        )
    data = StateSpaceData(
        years=years,
        ages=ages,
        biology=biology,
        fbar_ages=settings.fbar_ages or (0, 0),  # if it is missing, the config gives it
        plus_group=settings.plus_group,
        fleets=tuple(fleets),
        f_keys=_keys_with_plateau(ages, options.f_plateau_age),
        f_variance_keys=np.zeros(len(ages), int),
        f_correlation=options.f_correlation,
        n_variance_keys=np.minimum(np.arange(len(ages)), 1),  # recruits, and all older ages
        scale_keys=np.full((len(years), len(ages)), UNUSED),
    )
    if not options.config:
        return data
    _refuse_options_beside_config(options, stock_file)
    config = _read_config(sources.path(options.config), sources)
    data = apply_config(data, config)
    if settings.fbar_ages:
        check_fbar_ages(settings.fbar_ages, ages, stock_file)
        data = replace(data, fbar_ages=settings.fbar_ages)
    _check_needed_keys(data, config)
    return data


def _read_config(path: Path, sources: Sources) -> SamConfig:
    return SamConfig(sources.text(path), path)


def _read_lowestoft(
    name: str, sources: Sources, config_name: str | None
) -> tuple[Grid, list[Survey]]:
    """Read a Lowestoft set's tables and surveys, leaving out any results (N and F) among them."""
    place = sources.path(name)
    files = lowestoft_set.find_files(place)
    files = {kind: path for kind, path in files.items() if kind not in ("numbers", "f")}
    lowestoft_set.require_files(files, place, SURVEYS)
    surveys = list(parse_surveys(sources.text(files[SURVEYS]), files[SURVEYS], sources))
    first_age = None
    if config_name:  # a survey may see fish that are too young to be caught
        min_age = _read_config(sources.path(config_name), sources).integer("minAge")
        if any(not survey.is_biomass and survey.ages[0] <= min_age for survey in surveys):
            first_age = min_age
    return lowestoft_set.read_set(files, place, sources, first_age), surveys


def _observed_years(grid: Grid, surveys: list[Survey]) -> Array:
    """Return every year from the first to the last in which the catch or a survey is above 0."""
    catch = grid.values["catch_numbers" if "catch_numbers" in grid.values else "landings_numbers"]
    if not (catch > 0).any():
        raise RefptsError(f"{grid.source}: has no catch above 0; fill in the catch numbers")
    years_by_fleet = [grid.axes["year"][(catch > 0).any(axis=1)]]
    years_by_fleet += [survey.years[(survey.values > 0).any(axis=1)] for survey in surveys]
    observed = np.concatenate(years_by_fleet)
    return consecutive_axis(np.arange(observed.min(), observed.max() + 1), "year", grid.source)


def _keys_with_plateau(ages: Array, plateau_age: int | None) -> Array:
    """Return a key for each age, from 0. Ages from the plateau on, or the last two, share one."""
    if plateau_age is None:
        plateau_age = ages[-1] - 1
    return np.maximum(np.minimum(ages, plateau_age) - ages[0], 0)


def _catch_fleet(catch_numbers: Array) -> Fleet:
    """Return the catch [year, age] as a fleet with one variance for all ages."""
    values = positive_or_nan(catch_numbers)
    last_year_with_catch = np.flatnonzero(np.isfinite(values).any(axis=1))[-1]
    scheduled = np.zeros(values.shape, bool)
    scheduled[: last_year_with_catch + 1] = True
    age_count = values.shape[1]
    unused = np.full(age_count, UNUSED)
    return Fleet(
        name="catch",
        values=values,
        scheduled=scheduled,
        variance_keys=np.zeros(age_count, int),
        catchability_keys=unused,
        power_keys=unused,
        link_keys=unused,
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
    if (
        options.surveys
        or options.f_plateau_age is not None
        or options.f_correlation != Assessment().f_correlation
    ):
        raise RefptsError(
            f"{stock_file}: sets F or survey options beside assessment.config; "
            "keep one or the other"
        )


def _is_observed_age(fleet: Fleet) -> Array:
    return np.isfinite(fleet.values).sum(axis=0) > 0


def _check_needed_keys(data: StateSpaceData, config: SamConfig) -> None:
    """Raise an error if a config leaves out the key of a parameter that the data need."""
    ages = data.ages

    def require(option: str, *, keys: Array, is_needed: Array) -> None:
        is_lacking = is_needed & (keys == UNUSED)
        if is_lacking.any():
            age = ages[is_lacking][0]
            raise config.error(option, f"has no key for age {age}, which needs one; give it one")

    require("keyVarLogN", keys=data.n_variance_keys, is_needed=np.ones(len(ages), bool))
    require("keyVarF", keys=data.f_variance_keys, is_needed=data.f_keys != UNUSED)
    is_caught = _is_observed_age(data.fleets[0])
    require("keyLogFsta", keys=data.f_keys, is_needed=is_caught)
    for fleet in data.fleets:
        is_observed = _is_observed_age(fleet)
        require("keyVarObs", keys=fleet.variance_keys, is_needed=is_observed)
        if fleet.correlation_keys is not None and is_observed.any():
            observed_ages = ages[is_observed]
            has_next_age = (ages >= observed_ages[0]) & (ages < observed_ages[-1])
            require("keyCorObs", keys=fleet.correlation_keys, is_needed=has_next_age)
