"""The list that r4ss's SS_output() makes of a report, read as that report."""

import re
from functools import cached_property

import numpy as np

from refpts_cli.formats.importers.r.values import RValue
from refpts_cli.formats.importers.stock_synthesis.report import (
    BIOLOGY_AT_AGE,
    BYCATCH_FLEET,
    Block,
    DamagedTable,
    FleetDefinition,
    Report,
    ValueAndSd,
    column_name,
    number_or_nan,
)
from refpts_cli.numerics.arrays import Array

# The element of the list that holds each of the report's tables.
_TABLES = {
    "TIME_SERIES": "timeseries",
    "NUMBERS_AT_AGE": "natage",
    "CATCH_AT_AGE": "catage",
    "DISCARD_AT_AGE": "discard_at_age",
    "AGE_SELEX": "ageselex",
    "Natural_Mortality": "Natural_Mortality",
    "Natural_Mortality_Bmark": "Natural_Mortality_Bmark",
    "Z_AT_AGE_Annual_1": "M_at_age",
    BIOLOGY_AT_AGE: "endgrowth",
    "MEAN_BODY_WT.*": "mean_body_wt",
    "MOVEMENT": "movement",
    "SPR/YPR_Profile": "equil_yield",
}
# The elements that may hold each of the report's settings.
_SETTINGS = {
    "Season_Durations": ("seasdurations",),
    "Spawn_timing_in_season": ("Spawn_timing_in_season",),
    "Empirical_wt_at_age(0,1)": ("Empirical_wt_at_age", "wtatage_switch"),
    "F_std_report_basis": ("F_std_basis", "F_report_basis"),
    "MSY_basis": ("Kobe_MSY_basis",),
}


def recognises(value: RValue) -> bool:
    """Return whether an R object is a list from SS_output()."""
    return value.has("timeseries", "derived_quants", "parameters")


def _as_text(vector: RValue) -> list[str]:
    return vector.strings or [f"{number:.15g}" for number in vector.numbers.tolist()]


def _as_numbers(vector: RValue) -> Array:
    if vector.strings:
        return np.array([number_or_nan(word) for word in vector.strings])
    return vector.numbers


def _column_name(heading: str) -> str:
    age = re.fullmatch(r"(?:age|X)(\d+)", heading)
    return age[1] if age else column_name(heading)


class SavedList(Report):
    """A list from SS_output(), whose data frames are the report's tables."""

    def __init__(self, root: RValue) -> None:
        super().__init__()
        self.root = root

    def damaged_error(self, section: str) -> DamagedTable:
        element = _TABLES.get(section, section)
        return DamagedTable(
            f"its {element} is not a complete table; make the list again with SS_output()"
        )

    def setting(self, *labels: str) -> str:
        for label in labels:
            for element in _SETTINGS.get(label, ()):
                words = _as_text(self.root.get(element))
                if words:
                    return " ".join(words).removeprefix(label).lstrip(": ")
        return ""

    def _frame(self, element: str) -> Block | None:
        """Return one of the list's data frames as the block of the report that it came from."""
        frame = self.root.get(element)
        header = [_column_name(heading) for heading in frame["names"].strings]
        columns = frame.parts
        if not columns or len(header) != len(columns):
            return None
        label_count = header.index("0") if "0" in header else len(header)
        words = [_as_text(column) for column in columns[:label_count]]
        at_age = [
            _as_numbers(column)
            for name, column in zip(header[label_count:], columns[label_count:], strict=True)
            if name.isdecimal()
        ]
        row_count = len(columns[0].values)
        # A column that r4ss has added may be no plain vector.
        words = [column if len(column) == row_count else [""] * row_count for column in words]
        if any(len(column) != row_count for column in at_age):
            raise self.damaged_error(element)
        return Block(
            names=header[:label_count],
            words=np.array(words, object).reshape(len(words), row_count).T,
            at_age=np.array(at_age).reshape(len(at_age), row_count).T,
            faults=np.full(row_count, "", object),
        )

    def block(self, title: str, *columns: str) -> Block | None:
        block = self._frame(_TABLES.get(title, ""))
        if block is None:
            return None
        present = set(block.names)
        if block.at_age.shape[1] > 0:
            present.add("0")
        return block if set(columns) <= present else None

    def _estimates(self, element: str, sd_column: str) -> dict[str, ValueAndSd]:
        table = self._frame(element)
        if not table:
            raise self.damaged_error(element)
        rows = zip(
            table.text("label"), table.numbers("value"), table.numbers(sd_column), strict=True
        )
        return {label.lower(): ValueAndSd(float(value), float(sd)) for label, value, sd in rows}

    @cached_property
    def derived_quantities(self) -> dict[str, ValueAndSd]:
        return self._estimates("derived_quants", "stddev")

    @cached_property
    def parameters(self) -> dict[str, ValueAndSd]:
        return {
            label: ValueAndSd(value, float(np.nan_to_num(sd)))
            for label, (value, sd) in self._estimates("parameters", "parm_stdev").items()
        }

    @property
    def curve_code(self) -> int:
        return int(np.nansum(_as_numbers(self.root.get("SRRtype"))).clip(0, 99))

    @property
    def fleets(self) -> dict[int, FleetDefinition]:
        types = dict(enumerate(_as_numbers(self.root.get("fleet_type")), start=1))
        return {
            number: FleetDefinition(name, is_bycatch=types.get(number) == BYCATCH_FLEET)
            for number, name in enumerate(self.root.get("FleetNames").strings, start=1)
        }
