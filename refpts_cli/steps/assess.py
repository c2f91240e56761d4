"""The assess step: a fitted model's series, diagnostics and tables, and the same as an ordinary stock folder."""

import msgspec
import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import FLEET_TABLES, STOCK_TABLES, Series
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.formats.stock.writer import Folder, at_age_file, stock_folder, table_file
from refpts_cli.recruitment.curves.base import BOUNDARIES
from refpts_cli.results.estimates import Estimate, word
from refpts_cli.results.intervals import lognormal
from refpts_cli.results.rows import Row, Table
from refpts_cli.settings.stock_keys import Settings

_SERIES = ("ssb", "fbar", "recruits", "catch")
_USUAL_PEELS = 5


def rows(analysis: StockAnalysis, out: RowWriter) -> list[Row]:
    fit, options = analysis.assessment, analysis.settings.assessment
    health, series = fit.health, fit.series
    objective = "the Laplace approximation" if fit.model == "state-space" else "with the recruitment penalty"
    found = {
        "recruitment": word(fit.curve.name, BOUNDARIES.get(fit.boundary, "estimated inside the model")),
        "nll": Estimate(fit.nll, note=objective),
        "aic": Estimate(fit.aic),
        "parameters": Estimate(fit.count),
        "gradient": Estimate(health.gradient),
        "hessian_eigenvalue": Estimate(health.smallest_eigenvalue, note="positive, so this is a minimum"),
        "hessian_condition": Estimate(health.condition),
        "unidentified": Estimate(len(health.unidentified), note=", ".join(health.unidentified)),
    }
    if peels := options and options.peels:
        runs = analysis.peels(peels)
        for name in _SERIES[:3]:
            differences = [_last_difference(run, series, name) for run in runs.values()]
            rho = float(np.mean(differences)) if runs else np.nan
            found[f"mohn_rho_{name}"] = Estimate(rho, note=f"over {len(runs)} of {peels} peels")
    return out.rows(fit.model, found) + [
        out.row(fit.model, name, lognormal(getattr(series, name)[at], series.log_se[name][at]), year)
        for at, year in enumerate(series.years.tolist())
        for name in _SERIES
    ]


def _last_difference(peel: Series, full: Series, name: str) -> float:
    return float(getattr(peel, name)[-1] / getattr(full, name)[len(peel.years) - 1] - 1)


def retrospective_table(analysis: StockAnalysis) -> Table:
    full, options = analysis.assessment.series, analysis.settings.assessment
    runs = {0: full} | analysis.peels((options and options.peels) or _USUAL_PEELS)
    return [
        {"peel": peel, "year": year} | {name: getattr(run, name)[position] for name in _SERIES}
        for peel, run in runs.items()
        for position, year in enumerate(run.years)
    ]


def at_age_table(analysis: StockAnalysis) -> Table:
    fit, records = analysis.assessment, []
    at_age, errors = fit.at_age, fit.log_errors_at_age()
    for cell in np.ndindex(at_age.flat("f").shape):
        record: dict[str, object] = {"year": at_age.years[cell[0]], "age": at_age.ages[cell[1]]}
        for name, log_se in zip(("numbers", "f"), errors, strict=True):
            estimate = lognormal(float(at_age.flat(name)[cell]), float(log_se[cell]))
            record |= {name: estimate.value} | {
                f"{name}_{end}": getattr(estimate, end) for end in ("se", "lower", "upper")
            }
        records.append(record)
    return records


def residual_table(analysis: StockAnalysis) -> Table:
    return analysis.assessment.residuals


def parameter_table(analysis: StockAnalysis) -> Table:
    return [{"parameter": name} | estimate.columns() for name, estimate in analysis.assessment.estimates.items()]


def as_folder(analysis: StockAnalysis) -> Folder:
    """The estimates as data at age, with the series' standard errors and the settings that still apply."""
    fit, settings = analysis.assessment, analysis.stock.settings
    at_age, series = fit.at_age, fit.series
    usual = msgspec.to_builtins(Settings(format=settings.format, name=""))
    document = {
        key: {name: x for name, x in value.items() if x != usual[key].get(name)} if isinstance(value, dict) else value
        for key, value in msgspec.to_builtins(settings).items()
        if key not in ("assessment", "units") and value != usual[key]
    }
    document |= {
        "fbar_ages": at_age.fbar_ages,
        "plus_group": at_age.plus_group,
        "data": {"at_age": "at_age.csv", "series": "series.csv"},
    }
    if fit.basis == "mean":
        document["brp"] = {"basis": "mean"} | document.get("brp", {})
    tables = {name: at_age.flat(name) for name in (*STOCK_TABLES, *FLEET_TABLES)}
    columns = {name: getattr(series, name) for name in _SERIES} | {
        f"{name}_log_se": series.log_se[name] for name in _SERIES
    }
    files = {
        "at_age.csv": at_age_file(at_age.years, at_age.ages, tables),
        "series.csv": table_file({"year": series.years} | columns),
    }
    return stock_folder(document, files, (f"Estimates of the {fit.model} model with {fit.curve.name} recruitment.",))
