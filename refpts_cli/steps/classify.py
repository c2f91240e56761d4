"""The classify step: each year's zone under a scheme, and the probabilities of the zones."""

from refpts_cli.analysis.diagnostics.value_sources import headline_sources
from refpts_cli.analysis.management.points_in_force import requested_schemes, scheme_points
from refpts_cli.analysis.management.stock_status import Status, status_of
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.status_schemes import SCHEMES
from refpts_cli.formats.result_table.row_writer import RowWriter, unit_for
from refpts_cli.results.intervals import lognormal
from refpts_cli.results.rows import Row, Table


def _statuses(analysis: StockAnalysis) -> dict[str, Status]:
    series, options = analysis.history.series, analysis.settings.classify
    return {
        name: status_of(series, SCHEMES[name], scheme_points(analysis, name), lambda: options.cv)
        for name in requested_schemes(analysis)
    }


def rows(analysis: StockAnalysis, out: RowWriter) -> list[Row]:
    written = []
    for scheme, status in _statuses(analysis).items():
        written += out.rows(scheme, status.points)
        written += [row for year, found in status.by_year.items() for row in out.rows(scheme, found, year)]
    return written


def status_table(analysis: StockAnalysis) -> Table:
    """One record for each scheme and year."""
    names = ("ssb", "fbar", "zone", "p_below_blim", "p_above_ftrg")
    return [
        {"scheme": scheme, "year": year}
        | {name: found[name].label if name == "zone" else found[name].value for name in names}
        for scheme, status in _statuses(analysis).items()
        for year, found in status.by_year.items()
    ]


def series_table(analysis: StockAnalysis) -> Table:
    """The stock's past, with 95% intervals where the data give errors."""
    series, records = analysis.history.series, []
    for at, year in enumerate(series.years.tolist()):
        record: dict[str, float] = {"year": year}
        for name in ("catch", "recruits", "fbar", "ssb"):
            found = lognormal(getattr(series, name)[at], series.log_se_of(name)[at])
            record |= {name: found.value, f"{name}_lower": found.lower, f"{name}_upper": found.upper}
        records.append(record)
    return records


def source_table(analysis: StockAnalysis) -> Table:
    """Each headline value, with where it came from and what it rests on."""
    return [
        {
            "method": method,
            "quantity": name,
            "value": estimate.value,
            "unit": unit_for(name, analysis.stock.relative),
            "label": estimate.label or str(estimate.reason or ""),
            "origin": str(estimate.source.origin),
            "source": str(estimate.source),
            "rests_on": ", ".join(rests_on),
        }
        for method, name, estimate, rests_on in headline_sources(analysis)
    ]
