"""The assess step: a fitted model's series, diagnostics and tables, and its export as a stock."""

from typing import Any

import msgspec
import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import FLEET_TABLES, STOCK_TABLES, Series
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.formats.stock.covariance import COVARIANCE_FILE, covariance_file
from refpts_cli.formats.stock.writer import Folder, at_age_file, stock_folder, table_file
from refpts_cli.recruitment.curves.base import BOUNDARIES
from refpts_cli.results.estimates import Estimate, Estimates, word_estimate
from refpts_cli.results.intervals import lognormal
from refpts_cli.results.rows import Row, Table
from refpts_cli.settings.stock_keys import Settings

_SERIES = ("ssb", "fbar", "recruits", "catch")
_USUAL_PEELS = 5


def rows(analysis: StockAnalysis, writer: RowWriter) -> list[Row]:
    """Return the fit's likelihood and diagnostics, and its SSB, Fbar, recruits and catch."""
    fit = analysis.assessment
    health = fit.health
    if fit.model == "state-space":
        objective = "the Laplace approximation"
    else:
        objective = "with the recruitment penalty"
    curve_note = BOUNDARIES.get(fit.boundary, "estimated inside the model")
    summary = {
        "recruitment": word_estimate(fit.curve.name, curve_note),
        "nll": Estimate(fit.nll, note=objective),
        "aic": Estimate(fit.aic),
        "parameters": Estimate(fit.parameter_count),
        "gradient": Estimate(health.gradient),
        "hessian_eigenvalue": Estimate(
            health.smallest_eigenvalue, note="positive, so this is a minimum"
        ),
        "hessian_condition": Estimate(health.condition),
        "unidentified": Estimate(len(health.unidentified), note=", ".join(health.unidentified)),
    }
    peels = _peels_asked_for(analysis.settings)
    if peels:
        summary |= _mohns_rho(analysis.peels(peels), fit.series, peels)

    written = writer.rows(fit.model, summary)
    for position, year in enumerate(fit.series.years.tolist()):
        for name in _SERIES:
            value = getattr(fit.series, name)[position]
            estimate = lognormal(value, fit.series.log_se[name][position])
            written.append(writer.row(fit.model, name, estimate, year))
    return written


def _peels_asked_for(settings: Settings) -> int:
    return settings.assessment.peels if settings.assessment else 0


def _mohns_rho(runs: dict[int, Series], full: Series, peels: int) -> Estimates:
    """Return Mohn's rho: the mean over peels of (last estimate / the full fit's that year) - 1."""
    estimates = {}
    for name in ("ssb", "fbar", "recruits"):
        differences = [
            float(getattr(run, name)[-1] / getattr(full, name)[len(run.years) - 1] - 1)
            for run in runs.values()
        ]
        rho = float(np.mean(differences)) if differences else np.nan
        estimates[f"mohn_rho_{name}"] = Estimate(rho, note=f"over {len(runs)} of {peels} peels")
    return estimates


def retrospective_table(analysis: StockAnalysis) -> Table:
    """List the yearly series of the full fit, as peel 0, and of each peel."""
    full = analysis.assessment.series
    runs = {0: full} | analysis.peels(_peels_asked_for(analysis.settings) or _USUAL_PEELS)
    return [
        {"peel": peel, "year": year} | {name: getattr(run, name)[position] for name in _SERIES}
        for peel, run in runs.items()
        for position, year in enumerate(run.years)
    ]


def at_age_table(analysis: StockAnalysis) -> Table:
    """List the estimated numbers and F by year and age, with their 95% intervals."""
    at_age = analysis.assessment.at_age
    log_se = dict(zip(("numbers", "f"), analysis.assessment.log_errors_at_age(), strict=True))
    records = []
    for year, age in np.ndindex(len(at_age.years), len(at_age.ages)):
        record: dict[str, object] = {"year": at_age.years[year], "age": at_age.ages[age]}
        for name in ("numbers", "f"):
            estimate = lognormal(
                float(at_age.flat(name)[year, age]), float(log_se[name][year, age])
            )
            record[name] = estimate.value
            record[f"{name}_se"] = estimate.se
            record[f"{name}_lower"] = estimate.lower
            record[f"{name}_upper"] = estimate.upper
        records.append(record)
    return records


def residual_table(analysis: StockAnalysis) -> Table:
    """List each observation with its prediction and residual."""
    return analysis.assessment.residuals


def parameter_table(analysis: StockAnalysis) -> Table:
    """List the model's parameters with their intervals."""
    estimates = analysis.assessment.estimates
    return [{"parameter": name} | estimate.columns() for name, estimate in estimates.items()]


def _keys_that_still_apply(settings: Settings) -> dict[str, Any]:
    """Return the keys that differ from their defaults, except those about the raw data."""
    defaults = msgspec.to_builtins(Settings(format=settings.format, name=""))
    document = {}
    for section, value in msgspec.to_builtins(settings).items():
        if section in ("assessment", "units") or value == defaults[section]:
            continue
        if isinstance(value, dict):
            section_defaults = defaults[section]
            value = {key: own for key, own in value.items() if own != section_defaults.get(key)}
        document[section] = value
    return document


def as_folder(analysis: StockAnalysis) -> Folder:
    """Return the estimates as an ordinary stock folder, with data at age and standard errors."""
    fit = analysis.assessment
    at_age = fit.at_age
    document = _keys_that_still_apply(analysis.stock.settings)
    document |= {
        "fbar_ages": at_age.fbar_ages,
        "plus_group": at_age.plus_group,
        "data": {"at_age": "at_age.csv", "series": "series.csv"},
    }
    if fit.basis == "mean":
        document["brp"] = {"basis": "mean"} | document.get("brp", {})

    tables = {name: at_age.flat(name) for name in (*STOCK_TABLES, *FLEET_TABLES)}
    if at_age.discards_weight is not None:
        tables["discards_weight"] = at_age.flat("discards_weight")
    columns = {"year": fit.series.years}
    columns |= {name: getattr(fit.series, name) for name in _SERIES}
    columns |= {f"{name}_log_se": fit.series.log_se[name] for name in _SERIES}
    files = {
        "at_age.csv": at_age_file(at_age.years, at_age.ages, tables),
        "series.csv": table_file(columns),
    }
    if fit.state_errors is not None:
        document["data"]["covariance"] = COVARIANCE_FILE
        files[COVARIANCE_FILE] = covariance_file(
            fit.state_errors, at_age.ages, at_age.structure.fleets
        )
    comment = f"Estimates of the {fit.model} model with {fit.curve.name} recruitment."
    return stock_folder(document, files, (comment,))
