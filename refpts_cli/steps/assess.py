"""The assess step: a fitted model's series, diagnostics and tables, and its export as a stock."""

from typing import Any

import msgspec
import numpy as np

from refpts_cli.analysis.diagnostics.assessment_checks import AssessmentChecks, Refit
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import FLEET_TABLES, STOCK_TABLES, AtAge, Series
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.formats.stock.covariance import COVARIANCE_FILE, covariance_file
from refpts_cli.formats.stock.writer import (
    Folder,
    at_age_file,
    parts_file,
    stock_folder,
    table_file,
)
from refpts_cli.recruitment.curves.base import boundary_note
from refpts_cli.results.estimates import Estimate, Estimates, word_estimate
from refpts_cli.results.intervals import lognormal
from refpts_cli.results.rows import Row, Table
from refpts_cli.results.sentences import listed
from refpts_cli.settings.stock_keys import Settings

_SERIES = ("ssb", "fbar", "recruits", "catch")


def rows(analysis: StockAnalysis, writer: RowWriter) -> list[Row]:
    """Return the fit's likelihood and diagnostics, and its SSB, Fbar, recruits and catch."""
    fit = analysis.assessment
    health = fit.health
    if fit.model == "state-space":
        objective = "The likelihood is the Laplace approximation."
    else:
        objective = "The likelihood includes the recruitment penalty."
    curve_note = (
        boundary_note(fit.boundary) or "Recruitment is estimated inside the assessment model."
    )
    unidentified = ""
    if health.unidentified:
        unidentified = f"The data do not identify {listed(health.unidentified)}."
    summary = {
        "recruitment": word_estimate(fit.curve.name, curve_note),
        "nll": Estimate(fit.nll, note=objective),
        "aic": Estimate(fit.aic),
        "parameters": Estimate(fit.parameter_count),
        "gradient": Estimate(health.gradient),
        "hessian_eigenvalue": Estimate(
            health.smallest_eigenvalue,
            note="The smallest eigenvalue is positive, so the fit is at a minimum.",
        ),
        "hessian_condition": Estimate(health.condition),
        "unidentified": Estimate(len(health.unidentified), note=unidentified),
    }
    options = analysis.settings.assessment
    assert options is not None
    checks = analysis.shared(AssessmentChecks)
    is_state_space = fit.model == "state-space"
    if options.peels:
        summary |= _mohns_rho(checks.peels, fit.series, options.peels)
    if is_state_space and options.jitter:
        summary |= _jitter_summary(checks.jittered, Refit(fit.series, fit.nll), options.jitter)

    written = writer.rows(fit.model, summary)
    written += _series_rows(writer, fit.model, fit.series)
    if is_state_space and options.leave_out:
        for survey, refit in checks.without_surveys.items():
            written += _series_rows(writer, f"without-{survey}", refit.series)
    return written


def _series_rows(writer: RowWriter, method: str, series: Series) -> list[Row]:
    """Return the rows of an assessment's yearly series, with intervals where it has errors."""
    written = []
    for position, year in enumerate(series.years.tolist()):
        for name in _SERIES:
            estimate = Estimate(float(getattr(series, name)[position]))
            if name in series.log_se:
                estimate = lognormal(estimate.value, series.log_se[name][position])
            written.append(writer.row(method, name, estimate, year))
    return written


def _mohns_rho(refits: dict[int, Refit], full: Series, peels: int) -> Estimates:
    """Return Mohn's rho: the mean over peels of (last estimate / the full fit's that year) - 1."""
    estimates = {}
    for name in ("ssb", "fbar", "recruits"):
        differences = [
            float(getattr(run, name)[-1] / getattr(full, name)[len(run.years) - 1] - 1)
            for run, _ in refits.values()
        ]
        rho = float(np.mean(differences)) if differences else np.nan
        estimates[f"mohn_rho_{name}"] = Estimate(
            rho, note=f"Mohn's rho is the mean over {len(refits)} of {peels} peels."
        )
    return estimates


def _jitter_summary(refits: dict[int, Refit], full: Refit, count: int) -> Estimates:
    """Return the largest changes from the reported fit, in nll and in the last year's SSB."""
    nll_changes = [abs(refit.nll - full.nll) for refit in refits.values()]
    ssb_changes = [abs(run.ssb[-1] / full.series.ssb[-1] - 1) for run, _ in refits.values()]
    note = f"This is the largest change in {len(refits)} of {count} refits."
    return {
        "jitter_nll": Estimate(float(max(nll_changes, default=np.nan)), note=note),
        "jitter_ssb": Estimate(float(max(ssb_changes, default=np.nan)), note=note),
    }


def _series_records(series: Series, **labels: object) -> Table:
    return [
        labels | {"year": year} | {name: getattr(series, name)[position] for name in _SERIES}
        for position, year in enumerate(series.years)
    ]


def retrospective_table(analysis: StockAnalysis) -> Table:
    """List the yearly series of the full fit, as peel 0, and of each peel."""
    records = _series_records(analysis.assessment.series, peel=0)
    for peel, refit in analysis.shared(AssessmentChecks).peels.items():
        records += _series_records(refit.series, peel=peel)
    return records


def leave_one_out_table(analysis: StockAnalysis) -> Table:
    """List the yearly series of the full fit, and of a refit without each survey."""
    records = _series_records(analysis.assessment.series, fit="all surveys")
    for survey, refit in analysis.shared(AssessmentChecks).without_surveys.items():
        records += _series_records(refit.series, fit=f"without {survey}")
    return records


def jitter_table(analysis: StockAnalysis) -> Table:
    """List the nll and the yearly series of the reported fit, as run 0, and of each refit."""
    fit = analysis.assessment
    records = _series_records(fit.series, run=0, nll=fit.nll)
    for run, refit in analysis.shared(AssessmentChecks).jittered.items():
        records += _series_records(refit.series, run=run, nll=refit.nll)
    return records


def at_age_table(analysis: StockAnalysis) -> Table:
    """List the estimated numbers and F by year and age, with their 95% intervals.

    Further columns hold the F of each of several fleets, and any biology that is a process.
    """
    fit = analysis.assessment
    at_age = fit.at_age
    totals = {"numbers": at_age.numbers[:, 0, 0], "f": at_age.total_f[:, 0, 0]}
    log_se = dict(zip(totals, fit.log_errors_at_age(), strict=True))
    further = {}
    for name in fit.uncertain_tables:
        table = getattr(at_age, name)[..., 0, 0, :]
        if name in FLEET_TABLES and table.shape[1] > 1:
            for position, fleet in enumerate(at_age.structure.fleets):
                further[f"{name}_of_{fleet}"] = table[:, position]
        elif name not in totals:
            further[name] = at_age.flat(name)
    records = []
    for year, age in np.ndindex(len(at_age.years), len(at_age.ages)):
        record: dict[str, object] = {"year": at_age.years[year], "age": at_age.ages[age]}
        for name, table in totals.items():
            estimate = lognormal(float(table[year, age]), float(log_se[name][year, age]))
            record[name] = estimate.value
            record[f"{name}_se"] = estimate.se
            record[f"{name}_lower"] = estimate.lower
            record[f"{name}_upper"] = estimate.upper
        records.append(record | {name: table[year, age] for name, table in further.items()})
    return records


def one_step_ahead_table(analysis: StockAnalysis) -> Table:
    """List each observation with its prediction from those before it, and its residual."""
    return analysis.shared(AssessmentChecks).one_step_ahead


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


def _at_age_file(at_age: AtAge) -> bytes:
    """Write an assessment's estimates as a long table at age."""
    names = [*STOCK_TABLES, *FLEET_TABLES]
    if at_age.discards_weight is not None:
        names.append("discards_weight")
    if len(at_age.structure.fleets) == 1:
        return at_age_file(at_age.years, at_age.ages, {name: at_age.flat(name) for name in names})
    tables = {name: getattr(at_age, name) for name in names}
    tables |= {name: tables[name][:, None] for name in STOCK_TABLES}
    axes = {"year": at_age.years, "fleet": at_age.structure.fleets, "age": at_age.ages}
    return parts_file(axes, tables, groups={})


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

    columns = {"year": fit.series.years}
    columns |= {name: getattr(fit.series, name) for name in _SERIES}
    columns |= {f"{name}_log_se": fit.series.log_se[name] for name in _SERIES}
    files = {
        "at_age.csv": _at_age_file(fit.later_years or at_age),
        "series.csv": table_file(columns),
    }
    if fit.state_errors is not None:
        document["data"]["covariance"] = COVARIANCE_FILE
        files[COVARIANCE_FILE] = covariance_file(
            fit.state_errors, at_age.ages, at_age.structure.fleets
        )
    comment = f"Estimates of the {fit.model} model with {fit.curve.name} recruitment."
    return stock_folder(document, files, (comment,))
