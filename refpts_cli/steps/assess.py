"""The assess step: a fitted model's series, diagnostics and tables, and the same as an ordinary stock folder."""

from dataclasses import asdict
from typing import TYPE_CHECKING

import msgspec
import numpy as np

from refpts_cli.errors import RefptsError
from refpts_cli.formats.stock_folder import Folder, at_age_file, stock_folder, table_file
from refpts_cli.observations import StateSpaceData
from refpts_cli.recruitment.curves.base import BOUNDARIES
from refpts_cli.results import Row, Table
from refpts_cli.settings import Settings
from refpts_cli.steps import assessed, curves
from refpts_cli.steps.analysis import Analysis, remembered
from refpts_cli.stock import Series
from refpts_cli.uncertainty import lognormal

if TYPE_CHECKING:
    from refpts_cli.assessment.result import Assessed

STEP = "assess"
_SERIES = ("ssb", "fbar", "recruits", "catch")
_USUAL_PEELS = 5


def _fit(analysis: Analysis) -> "Assessed":
    return assessed.assessment(analysis, curves.chosen(analysis) if analysis.stock.observations else "ricker")


def rows(analysis: Analysis) -> list[Row]:
    fit = _fit(analysis)
    out, health, series = analysis.writer(STEP, fit.model), fit.health, fit.series
    out.word("recruitment", fit.curve.name, BOUNDARIES.get(fit.boundary, "estimated inside the model"))
    out.add(
        "nll", fit.nll, "the Laplace approximation" if fit.model == "state-space" else "with the recruitment penalty"
    )
    out.add("aic", fit.aic)
    out.add("parameters", fit.count)
    out.add("gradient", health.gradient)
    out.add("hessian_eigenvalue", health.smallest_eigenvalue, "positive, so this is a minimum")
    out.add("hessian_condition", health.condition)
    out.add("unidentified", len(health.unidentified), ", ".join(health.unidentified))
    assert analysis.settings.assessment is not None
    if peels := analysis.settings.assessment.peels:
        runs = _peels(analysis, peels)
        for name in _SERIES[:3]:
            differences = [_last_difference(run, series, name) for run in runs.values()]
            out.add(
                f"mohn_rho_{name}",
                float(np.mean(differences)) if runs else np.nan,
                f"over {len(runs)} of {peels} peels",
            )
    for position, year in enumerate(series.years.tolist()):
        for name in _SERIES:
            out.add(name, lognormal(getattr(series, name)[position], series.log_se[name][position]), year=year)
    return out.rows


def _last_difference(peel: Series, full: Series, name: str) -> float:
    return float(getattr(peel, name)[-1] / getattr(full, name)[len(peel.years) - 1] - 1)


@remembered
def _peels(analysis: Analysis, count: int) -> dict[int, Series]:
    """By the number of years peeled off. One that fails is left out, with a warning."""
    from refpts_cli.assessment import catch_at_age, state_space

    data, curve, runs = analysis.stock.observations, _fit(analysis).curve.name, {}
    assert data is not None
    if count > len(data.years) - 8:
        raise RefptsError(
            f"assessment.peels is {count}, which leaves fewer than 8 of {len(data.years)} years; lower it"
        )
    for peel in range(1, count + 1):
        shorter = (
            state_space.peeled(data, peel) if isinstance(data, StateSpaceData) else catch_at_age.peeled(data, peel)
        )
        try:
            runs[peel] = assessed.estimator(shorter, analysis.settings).fit(curve).series
        except RefptsError as error:
            analysis.warn(f"peel {peel} is left out: {error}")
    return runs


def retrospective_table(analysis: Analysis) -> Table:
    full, options = _fit(analysis).series, analysis.settings.assessment
    runs = {0: full} | _peels(analysis, (options and options.peels) or _USUAL_PEELS)
    return [
        {"peel": peel, "year": year} | {name: getattr(run, name)[position] for name in _SERIES}
        for peel, run in runs.items()
        for position, year in enumerate(run.years)
    ]


def at_age_table(analysis: Analysis) -> Table:
    fit, records = _fit(analysis), []
    stock, errors = fit.at_age, fit.log_errors_at_age()
    for cell in np.ndindex(stock.f.shape):
        record: dict[str, object] = {"year": stock.years[cell[0]], "age": stock.ages[cell[1]]}
        for name, log_se in zip(("numbers", "f"), errors, strict=True):
            estimate = lognormal(getattr(stock, name)[cell], float(log_se[cell]))
            record |= {name: estimate.value} | {
                f"{name}_{end}": getattr(estimate, end) for end in ("se", "lower", "upper")
            }
        records.append(record)
    return records


def residual_table(analysis: Analysis) -> Table:
    return _fit(analysis).residuals


def parameter_table(analysis: Analysis) -> Table:
    return [{"parameter": name} | asdict(estimate) for name, estimate in _fit(analysis).estimates.items()]


def as_folder(analysis: Analysis) -> Folder:
    """The estimates as data at age, with the series' standard errors and the settings that still apply."""
    fit, settings = _fit(analysis), analysis.settings
    stock, series = fit.at_age, fit.series
    usual = msgspec.to_builtins(Settings(format=settings.format, name=""))
    document = {
        key: {name: x for name, x in value.items() if x != usual[key].get(name)} if isinstance(value, dict) else value
        for key, value in msgspec.to_builtins(settings).items()
        if key not in ("assessment", "units") and value != usual[key]
    }
    document |= {
        "fbar_ages": stock.fbar_ages,
        "plus_group": stock.plus_group,
        "data": {"at_age": "at_age.csv", "series": "series.csv"},
    }
    if fit.basis == "mean":
        document["brp"] = {"basis": "mean"} | document.get("brp", {})
    tables = {name: table for name, table in asdict(stock).items() if np.ndim(table) == 2}
    columns = {name: getattr(series, name) for name in _SERIES} | {
        f"{name}_log_se": series.log_se[name] for name in _SERIES
    }
    files = {
        "at_age.csv": at_age_file(stock.years, stock.ages, tables),
        "series.csv": table_file({"year": series.years} | columns),
    }
    return stock_folder(document, files, (f"Estimates of the {fit.model} model with {fit.curve.name} recruitment.",))
