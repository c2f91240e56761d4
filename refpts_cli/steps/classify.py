"""The classify step: each year's zone under a status scheme, and the probabilities of the zones."""

from refpts_cli.analysis.diagnostics.value_sources import headline_sources
from refpts_cli.analysis.management.points_in_force import points_in_force
from refpts_cli.analysis.management.scheme_points import requested_schemes, scheme_points
from refpts_cli.analysis.management.stock_status import Status, status_of
from refpts_cli.analysis.management.systems import ALL_SCHEMES, system_of
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.formats.result_table.row_writer import RowWriter, unit_for
from refpts_cli.results.estimates import Estimates
from refpts_cli.results.intervals import lognormal
from refpts_cli.results.rows import Row, Table


def _points_by_scheme(analysis: StockAnalysis) -> dict[str, Estimates]:
    points = points_in_force(analysis)
    of_series = None if analysis.stock.has_ages else points.for_series
    return {
        name: scheme_points(ALL_SCHEMES[name], points.sets, of_series)
        for name in requested_schemes(analysis.settings)
    }


def _status_by_scheme(analysis: StockAnalysis) -> dict[str, Status]:
    series = analysis.history.series
    return {
        name: status_of(series, ALL_SCHEMES[name], points, lambda: analysis.settings.classify.cv)
        for name, points in _points_by_scheme(analysis).items()
    }


def rows(analysis: StockAnalysis, writer: RowWriter) -> list[Row]:
    """Return each scheme's reference points, and its status in every year."""
    written = []
    for scheme, status in _status_by_scheme(analysis).items():
        if ALL_SCHEMES[scheme].point_set == "in-force":
            written.append(writer.row(scheme, "points", points_in_force(analysis).choice))
        if scheme == analysis.settings.system:
            written += writer.rows(scheme, system_of(analysis.settings).choices(analysis.inputs))
        written += writer.rows(scheme, status.points)
        for year, estimates in status.by_year.items():
            written += writer.rows(scheme, estimates, year)
    points_in_force(analysis).explain()
    return written


def status_table(analysis: StockAnalysis) -> Table:
    """List the status with one record for each scheme and year."""
    return [
        {
            "scheme": scheme,
            "year": year,
            "ssb": estimates["ssb"].value,
            "fbar": estimates["fbar"].value,
            "zone": estimates["zone"].label,
            "p_below_blim": estimates["p_below_blim"].value,
            "p_above_ftrg": estimates["p_above_ftrg"].value,
        }
        for scheme, status in _status_by_scheme(analysis).items()
        for year, estimates in status.by_year.items()
    ]


def series_table(analysis: StockAnalysis) -> Table:
    """List the stock's time series, with 95% intervals where the data give standard errors."""
    series = analysis.history.series
    records = []
    for position, year in enumerate(series.years.tolist()):
        record: dict[str, float] = {"year": year}
        for name in ("catch", "recruits", "fbar", "ssb"):
            estimate = lognormal(getattr(series, name)[position], series.log_se_of(name)[position])
            record |= estimate.as_columns_named(name)
        records.append(record)
    return records


def source_table(analysis: StockAnalysis) -> Table:
    """List each headline value, with where it came from and what it depends on."""
    return [
        {
            "method": sourced.method,
            "quantity": sourced.quantity,
            "value": sourced.estimate.value,
            "unit": unit_for(sourced.quantity, analysis.stock.relative),
            "label": sourced.estimate.label or str(sourced.estimate.reason or ""),
            "origin": str(sourced.estimate.source.origin),
            "source": str(sourced.estimate.source),
            "rests_on": ", ".join(sourced.depends_on),
        }
        for sourced in headline_sources(analysis, _points_by_scheme(analysis))
    ]
