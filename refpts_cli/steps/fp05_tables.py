"""fp05's other tables."""

from collections.abc import Iterator

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.statistics import quantiles
from refpts_cli.projection import monte_carlo
from refpts_cli.projection.f_scan import Scan
from refpts_cli.projection.long_term import Outcome, project
from refpts_cli.projection.population import case_blocks
from refpts_cli.results.rows import Table
from refpts_cli.steps.fp05 import method_of

_SERIES_ITERATIONS = 100
_MEASURES = ("ssb", "yield", "recruits", "realised_f")


def _scan(analysis: StockAnalysis) -> Scan:
    found = analysis.projected(method_of(analysis))
    if found.scan is None:
        raise RefptsError(f"there is no projection to tabulate: {found.estimates['fmmy'].note}")
    return found.scan


def quantile_columns(name: str, values: Array) -> Iterator[tuple[str, Array]]:
    """Of values along the last axis."""
    found = quantiles(values, list(monte_carlo.LEVELS.values()))
    return ((f"{name}_{level}", found[..., k]) for k, level in enumerate(monte_carlo.LEVELS))


def profile_table(analysis: StockAnalysis) -> Table:
    """Risk, and quantiles of SSB, yield, recruits and realised F, at every F that the search tried."""
    scan, records = _scan(analysis), []
    f, risk = scan.f, scan.risk
    for block in case_blocks(len(f), scan.judged_years, scan.world.iterations):
        outcome = project(scan.world, f[block], scan.judged_years)
        columns = {"f": f[block], "risk": risk[block, 0], "risk_se": risk[block, 1:].std(axis=1)}
        for name, values in zip(_MEASURES, outcome, strict=True):
            columns |= quantile_columns(name, monte_carlo.pooled(values))
        if np.isnan(scan.blim):
            columns |= dict.fromkeys(("risk", "risk_se"), np.full(len(f), np.nan))
        records += [{name: x[k] for name, x in columns.items()} for k in range(len(columns["f"]))]
    return records


def series_table(analysis: StockAnalysis) -> Table:
    """A hundred simulated series, spread evenly over the iterations, at each main F point."""
    scan, estimates = _scan(analysis), analysis.projected(method_of(analysis)).estimates
    world, records = scan.world, []
    trigger = estimates["btrigger"].value if "btrigger" in estimates else None
    shown = np.unique(np.linspace(0, world.iterations - 1, _SERIES_ITERATIONS).astype(int))
    for name, own_trigger in (("fmmy", None), ("fp05", None), ("fmsy", trigger)):
        if name in estimates and estimates[name].exists:
            f = estimates[name].value
            outcome = Outcome(*(x[:, 0, shown] for x in project(world, np.array([f]), world.years, own_trigger)))
            records += [
                {"point": name, "f": f, "iteration": iteration + 1, "year": year + 1}
                | {measure: float(x[year, k]) for measure, x in zip(_MEASURES, outcome, strict=True)}
                for k, iteration in enumerate(shown)
                for year in range(world.years)
            ]
    return records


def share_table(analysis: StockAnalysis) -> Table:
    """Each curve's share of the iterations, with its median parameters."""
    world, found = _scan(analysis).world, analysis.projected(method_of(analysis))
    records = []
    for run, curve in world.curves:
        count = run.stop - run.start
        record = {
            "model": curve.curve.name if found.winners else analysis.chosen.model,
            "iterations": count,
            "share": count / world.iterations,
        }
        values = {name: curve.parameters.get(name, np.nan) for name in ("alpha", "beta", "gamma")}
        values["sigma"] = found.winners.sigma[run] if found.winners else found.design["sigma"].value
        records.append(record | {name: float(np.median(x)) if count else np.nan for name, x in values.items()})
    return records
