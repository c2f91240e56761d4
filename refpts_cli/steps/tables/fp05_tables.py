"""The fp05 step's other tables: risk and yield against F, simulated series, and the curves used."""

import numpy as np

from refpts_cli.analysis.reference_points.constant_f import Projected
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import quantiles
from refpts_cli.projection import monte_carlo
from refpts_cli.projection.f_scan import FScan
from refpts_cli.projection.long_term import project
from refpts_cli.projection.population import case_blocks
from refpts_cli.results.estimates import for_lack_of
from refpts_cli.results.rows import Table
from refpts_cli.steps.fp05 import method_of

_SERIES_ITERATIONS = 100
_OUTCOME_COLUMNS = ("ssb", "yield", "recruits", "realised_f")  # in the order of Outcome's fields


def _projection(analysis: StockAnalysis) -> tuple[Projected, FScan]:
    """Return the step's projection with its scan over F, or raise an error if it has none."""
    projected = analysis.stochastic.projected(method_of(analysis))
    if projected.scan is None:
        raise RefptsError(for_lack_of("projection to tabulate", projected.estimates["fmmy"]).note)
    return projected, projected.scan


def quantile_columns(name: str, values: Array) -> dict[str, Array]:
    """Return a column for each of the usual quantiles of the values along their last axis."""
    by_level = quantiles(values, list(monte_carlo.LEVELS.values()))
    return {
        f"{name}_{level}": by_level[..., position]
        for position, level in enumerate(monte_carlo.LEVELS)
    }


def profile_table(analysis: StockAnalysis) -> Table:
    """List the risk, and quantiles of SSB, yield, recruits and realised F, at every F tried."""
    _, scan = _projection(analysis)
    all_f = scan.f
    risk = scan.risk
    if np.isnan(scan.blim):
        risk = np.full_like(risk, np.nan)
    records = []
    for block in case_blocks(len(all_f), scan.judged_years, scan.future.iterations):
        f = all_f[block]
        columns = {"f": f, "risk": risk[block, 0], "risk_se": risk[block, 1:].std(axis=1)}
        outcome = project(scan.future, f, scan.judged_years)
        for name, values in zip(_OUTCOME_COLUMNS, outcome, strict=True):
            columns |= quantile_columns(name, monte_carlo.pooled(values))
        for position in range(len(f)):
            records.append({name: values[position] for name, values in columns.items()})
    return records


def series_table(analysis: StockAnalysis) -> Table:
    """List a hundred simulated series, spread evenly over the iterations, at each main F point."""
    projected, scan = _projection(analysis)
    estimates = projected.estimates
    future = scan.future
    iterations = np.unique(np.linspace(0, future.iterations - 1, _SERIES_ITERATIONS).astype(int))
    records = []
    for name in ("fmmy", "fp05", "fmsy"):
        if name not in estimates or not estimates[name].exists:
            continue
        f = estimates[name].value
        trigger = estimates["btrigger"].value if name == "fmsy" else None
        outcome = project(future, np.array([f]), future.years, trigger)
        for iteration in iterations:
            for year in range(future.years):
                record = {"point": name, "f": f, "iteration": iteration + 1, "year": year + 1}
                for column, values in zip(_OUTCOME_COLUMNS, outcome, strict=True):
                    record[column] = float(values[year, 0, iteration])
                records.append(record)
    return records


def share_table(analysis: StockAnalysis) -> Table:
    """List each curve's share of the iterations, with its median parameters."""
    projected, scan = _projection(analysis)
    records = []
    for iterations, curve in scan.future.curves:
        count = iterations.stop - iterations.start
        parameters = {
            name: curve.parameters.get(name, np.nan) for name in ("alpha", "beta", "gamma")
        }
        if projected.resampled_curves:
            model = curve.curve.name
            parameters["sigma"] = projected.resampled_curves.sigma[iterations]
        else:
            model = analysis.curves.chosen.model
            parameters["sigma"] = projected.design["sigma"].value
        record = {"model": model, "iterations": count, "share": count / scan.future.iterations}
        for name, values in parameters.items():
            record[name] = float(np.median(values)) if count else np.nan
        records.append(record)
    return records
