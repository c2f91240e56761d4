"""The state-space model's surveys: read from a long table, and cut to the catch's ages."""

import math
from dataclasses import dataclass, replace

import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.tables.columns import AXES, Column
from refpts_cli.formats.tables.grids import grid_from_long_table
from refpts_cli.formats.tables.headings import Vocabulary
from refpts_cli.formats.tables.number_parsing import number_columns
from refpts_cli.formats.tables.opening import open_long_table
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import known_mean
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.assessment_keys import Assessment, SurveyOptions

BIOMASS_AGE = -1  # the one "age" of a biomass index
_OTHER_BIOMASS_AGES = (99, 999)  # which some people write in its place
_BIOMASS_AGE_CELLS = {"", "NA", "-1"}
_COLUMNS = Vocabulary(
    aliases={
        "survey": ("fleet", "name"),
        "index": ("value", "obs", "numbers"),
        "time": ("timing",),
    },
    phrases={},
)


@dataclass(frozen=True)
class Survey:
    """An index of abundance at age, or of biomass, over its own years and ages."""

    name: str
    years: Array
    ages: Array  # [BIOMASS_AGE] for a biomass index
    values: Array  # per unit of effort, [year, age]
    time: float  # as a fraction of the year; NaN if a biomass index leaves it blank

    @property
    def is_biomass(self) -> bool:
        """Whether the survey is a biomass index, which has no ages."""
        return bool(self.ages[0] == BIOMASS_AGE)


def read_survey_table(name: str, options: Assessment, sources: Sources) -> list[Survey]:
    """Read the surveys of a long table with the columns survey, year, age, index and time."""
    sheet = open_long_table(sources, name, axes=("year", "age"), title_pattern="indices|surveys?")
    positions = sheet.positions(_COLUMNS.exact) | sheet.positions(AXES.exact)
    if "survey" not in positions or "index" not in positions:
        raise RefptsError(
            f"{sheet.name}: needs the columns survey, year, age and index; add what is missing"
        )
    name_of_each_row = sheet.column(positions["survey"])
    surveys = []
    for survey_name in dict.fromkeys(name_of_each_row):
        rows = [row for row, cell in enumerate(name_of_each_row) if cell == survey_name]
        survey_sheet = replace(sheet.with_rows(rows), name=f"{sheet.name}, survey {survey_name!r}")
        is_biomass = set(survey_sheet.column(positions["age"])) <= _BIOMASS_AGE_CELLS
        axes = ("year",) if is_biomass else ("year", "age")
        columns = {"index": Column(positions["index"])}
        grid = grid_from_long_table(survey_sheet, axes, columns, sources.decimal)
        time = options.surveys.get(survey_name, SurveyOptions()).time
        if time is None and "time" in positions:
            # The index is parsed too, because it may show which mark is the decimal one.
            numbers = number_columns(
                sheet, [positions["time"], positions["index"]], sources.decimal
            )
            time = float(known_mean(numbers[positions["time"]][rows]))
        has_valid_time = time is not None and 0 <= time <= 1  # false for NaN
        may_have_none = is_biomass and (time is None or math.isnan(time))  # as an index of SSB may
        if not has_valid_time and not may_have_none:
            raise RefptsError(
                f"{survey_sheet.place(0)}: {survey_name} needs a time from 0 to 1; "
                "add a time column, or set its option"
            )
        years = grid.axes["year"]
        surveys.append(
            Survey(
                name=survey_name,
                years=years,
                ages=np.array([BIOMASS_AGE]) if is_biomass else grid.axes["age"],
                values=grid.values["index"].reshape(len(years), -1),
                time=time or 0.0,
            )
        )
    return surveys


def within_ages(survey: Survey, ages: Array, has_plus_group: bool, sources: Sources) -> Survey:
    """Drop a survey's ages that the catch lacks. Older fish join any plus group."""
    is_kept = np.isin(survey.ages, ages)
    if is_kept.all() or survey.is_biomass:
        return survey
    if len(survey.ages) == 1 and survey.ages[0] in _OTHER_BIOMASS_AGES:
        sources.warn(
            WarningCode.ASSUMED_DATA,
            f"survey {survey.name!r} has the age {survey.ages[0]}, "
            "and is taken for a biomass index",
        )
        return replace(survey, ages=np.array([BIOMASS_AGE]))
    if not is_kept.any():
        raise RefptsError(
            f"survey {survey.name!r} has none of the catch's ages, {ages[0]} to {ages[-1]}; "
            "remove it"
        )
    values = survey.values[:, is_kept]
    older_fish = survey.values[:, survey.ages > ages[-1]]
    if has_plus_group and older_fish.size:
        values[:, -1] += np.nansum(np.maximum(older_fish, 0), axis=1)
        outcome = "older fish join the plus group, and any younger are left out"
    else:
        outcome = "the others are left out"
    sources.warn(
        WarningCode.ASSUMED_DATA,
        f"survey {survey.name!r} has ages {survey.ages[0]} to {survey.ages[-1]}, "
        f"beyond the catch's; {outcome}",
    )
    return replace(survey, ages=survey.ages[is_kept], values=values)
