"""The table of a state-space model's covariances, which data.covariance names.

It has a row for each pair of states whose covariance is not 0. A state is named as "numbers 3" for
log N at age 3, and as "f 3" or "f trawl 3" for log F. The `kind` of a row is "estimate" for the
errors of the states in `year`, and "step" for one year's process noise.
"""

import numpy as np

from refpts_cli.data.state_errors import StateErrors
from refpts_cli.data.stock import AtAge
from refpts_cli.errors import RefptsError
from refpts_cli.formats.files import Sources
from refpts_cli.formats.result_table.csv_json import csv_bytes
from refpts_cli.formats.tables.number_parsing import number_columns
from refpts_cli.formats.tables.sheets import plain_name, read_sheet
from refpts_cli.formats.tables.year_age_labels import label_column
from refpts_cli.numerics.arrays import Array

COVARIANCE_FILE = "covariance.csv"
_COLUMNS = ("year", "kind", "state", "other_state", "covariance")
_KINDS = ("estimate", "step")
_ROUNDING_ERROR = 1e-4  # of an eigenvalue, relative to the largest


def _state_names(ages: Array, fleets: tuple[str, ...]) -> list[str]:
    names = [f"numbers {age}" for age in ages]
    for fleet in fleets:
        prefix = f"f {fleet}" if len(fleets) > 1 else "f"
        names += [f"{prefix} {age}" for age in ages]
    return names


def covariance_file(errors: StateErrors, ages: Array, fleets: tuple[str, ...]) -> bytes:
    """Return the covariances as CSV."""
    names = _state_names(ages, fleets)
    rows = []
    for kind, matrix in zip(_KINDS, (errors.covariance, errors.step_covariance), strict=True):
        for first, second in np.argwhere(np.triu(matrix) != 0):
            covariance = float(matrix[first, second])
            rows.append((errors.year, kind, names[first], names[second], covariance))
    return csv_bytes(list(_COLUMNS), rows)


def read_covariance(name: str, at_age: AtAge, sources: Sources) -> StateErrors:
    """Read the covariances of the states of a stock that has one group and one season."""
    path = sources.path(name)
    headings = {plain_name(column): column for column in _COLUMNS}
    sheet = read_sheet(
        sources.read(path),
        path,
        lambda header: headings.keys() <= set(map(plain_name, header)),
        f"the columns {', '.join(_COLUMNS)}",
    )
    if at_age.m.shape[1:3] != (1, 1):
        raise RefptsError(
            f"{path}: can be used only for a stock without sexes, areas or seasons; leave it out"
        )
    columns = sheet.positions(headings)
    years = np.unique(label_column(sheet, columns["year"], "year"))
    if len(years) != 1 or years[0] not in at_age.years:
        raise RefptsError(f"{path}: must be of one of the stock's years; import the fit again")
    position = columns["covariance"]
    covariances = number_columns(sheet, [position], sources.decimal)[position]

    names = _state_names(at_age.ages, at_age.structure.fleets)
    matrices = {kind: np.zeros((len(names), len(names))) for kind in _KINDS}
    for row, cells in enumerate(sheet.rows):
        kind, state, other_state = (cells[columns[column]] for column in _COLUMNS[1:4])
        is_known = kind in _KINDS and state in names and other_state in names
        if not is_known or not np.isfinite(covariances[row]):
            raise RefptsError(
                f"{sheet.place(row)}: is not a covariance of this stock's ages and fleets; "
                "import the fit again"
            )
        first, second = names.index(state), names.index(other_state)
        matrices[kind][first, second] = covariances[row]
        matrices[kind][second, first] = covariances[row]

    for kind, matrix in matrices.items():
        eigenvalues = np.linalg.eigvalsh(matrix)
        if eigenvalues[-1] <= 0 or eigenvalues[0] < -_ROUNDING_ERROR * eigenvalues[-1]:
            raise RefptsError(
                f"{path}: its rows of the kind {kind} are not a covariance matrix; import the fit "
                "again"
            )
    return StateErrors(int(years[0]), len(at_age.ages), matrices["estimate"], matrices["step"])
