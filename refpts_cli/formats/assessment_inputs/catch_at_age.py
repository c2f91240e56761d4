"""The observations of the catch-at-age model: totals and age proportions, by fleet."""

from dataclasses import replace

import numpy as np

from refpts_cli.data.observations import CatchAtAgeData, SampledFleet
from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs.shared import (
    biology_on_years,
    check_fbar_ages,
    positive_or_nan,
    require_tables,
)
from refpts_cli.formats.at_age.checks import BIOLOGY
from refpts_cli.formats.at_age.layouts import read_grid_by_year_and_age
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.captions import with_caption_units
from refpts_cli.formats.tables.columns import AXES, Column
from refpts_cli.formats.tables.grids import Grid, grid_from_long_table, on_years
from refpts_cli.formats.tables.opening import open_long_table
from refpts_cli.formats.tables.sheets import plain_name
from refpts_cli.settings.assessment_keys import Assessment, SurveyOptions
from refpts_cli.settings.stock_keys import Settings, Units


def read_catch_at_age(
    settings: Settings, options: Assessment, sources: Sources, stock_file: str
) -> CatchAtAgeData:
    """Read the catch-at-age model's data. Its years are the totals', its ages the proportions'."""
    require_tables(options, stock_file, keys=("at_age", "totals", "age_proportions"))
    assert options.totals is not None and options.age_proportions is not None
    if not settings.recruitment.sigma:
        raise RefptsError(
            f"{stock_file}: recruitment.sigma is missing; the catch-at-age model takes it as known"
        )
    totals = _read_by_fleet(options.totals, ("year",), sources, title_pattern="totals")
    age_samples = _read_by_fleet(
        options.age_proportions, ("year", "age"), sources, title_pattern="(age)?proportions"
    )
    years, ages = totals.axes["year"], age_samples.axes["age"]
    biology_grid = read_grid_by_year_and_age(options.at_age or "", sources, BIOLOGY, years)
    if not np.array_equal(biology_grid.axes["age"], ages):
        raise RefptsError(
            f"{biology_grid.source}: needs the ages of {age_samples.source}, "
            f"{ages[0]} to {ages[-1]}; make them agree"
        )
    age_samples = _with_fleet_names_of(totals, age_samples=age_samples)
    has_landings = totals.values["landings"] > 0
    if not has_landings.all():
        raise RefptsError(
            f"{totals.first_place(~has_landings)}: landings must be above 0 in every year; "
            "give a small amount"
        )
    if settings.fbar_ages:
        check_fbar_ages(settings.fbar_ages, ages, stock_file)
    surveys = tuple(
        _sampled_fleet(name, options, totals=totals, age_samples=age_samples)
        for name in totals.values
        if name != "landings"
    )
    return CatchAtAgeData(
        years=years,
        ages=ages,
        biology=biology_on_years(biology_grid, years, settings, sources),
        landings=_sampled_fleet("landings", options, totals=totals, age_samples=age_samples),
        surveys=surveys,
        fbar_ages=settings.fbar_ages,
        plus_group=settings.plus_group,
    )


def _read_by_fleet(name: str, axes: tuple[str, ...], sources: Sources, title_pattern: str) -> Grid:
    """Read a long table with a column for the landings and one for each survey."""
    sheet = open_long_table(sources, name, axes, title_pattern)
    columns = {}
    for position, title in enumerate(sheet.header):
        if plain_name(title) in ("landings", "catch"):
            columns["landings"] = Column(position)
        elif title and plain_name(title) not in AXES.exact:
            columns[title] = Column(position)
    if "landings" not in columns:
        raise RefptsError(f"{sheet.name}: has no landings; add a column of that name")
    if "age" not in axes:  # The model takes landings in tonnes, and the surveys on any scale.
        landings = {"landings": columns["landings"]}
        in_tonnes = replace(sources, units=Units())
        columns |= with_caption_units(landings, list(sheet.captions), sheet.name, in_tonnes)
    grid = grid_from_long_table(sheet, axes, columns, sources.decimal)
    for fleet, values in grid.values.items():
        if (values < 0).any():
            raise RefptsError(
                f"{grid.first_place(values < 0)}: {fleet} is negative; correct it, or write NA"
            )
    return grid


def _with_fleet_names_of(totals: Grid, age_samples: Grid) -> Grid:
    """Spell the age samples' fleets as the totals do. Both must have the same fleets."""
    spellings = {plain_name(name): name for name in totals.values}
    values = {
        spellings.get(plain_name(name), name): table for name, table in age_samples.values.items()
    }
    if values.keys() != totals.values.keys():
        raise RefptsError(
            f"{age_samples.source}: needs the columns of {totals.source}: "
            f"{', '.join(totals.values)}"
        )
    return replace(age_samples, values=values)


def _sampled_fleet(
    name: str, options: Assessment, *, totals: Grid, age_samples: Grid
) -> SampledFleet:
    """Return the landings or a survey, with each year's age samples scaled to sum to 1."""
    counts = on_years(age_samples, name, totals.axes["year"])
    proportions = counts / positive_or_nan(counts.sum(axis=1, keepdims=True))
    if name == "landings":
        cv = options.landings_cv
        selectivity = options.selectivity
        time = 0.0
    else:
        survey = options.surveys.get(name, SurveyOptions())
        cv = options.survey_cv if survey.cv is None else survey.cv
        selectivity = survey.selectivity or options.survey_selectivity
        time = survey.time or 0.0
    return SampledFleet(
        name=name,
        totals=positive_or_nan(totals.values[name]),
        proportions=proportions,
        cv=cv,
        selectivity=selectivity,
        time=time,
    )
