"""The table that gives each of many stocks one line."""

from refpts_cli.analysis.management.systems import ALL_SCHEMES
from refpts_cli.report.summary import Summary
from refpts_cli.results.rows import Row


def overview_line(summary: Summary) -> dict[str, Row | None]:
    """Return a stock's last SSB, F and status, and their reference points.

    The keys name the overview's columns, as they do in `shared_titles`.
    """
    scheme = ALL_SCHEMES[summary.scheme]
    return {
        "ssb": summary.status.get("ssb"),
        "blim": summary.references.get(summary.limit_name),
        "biomass": summary.references.get(scheme.b_point),
        "fbar": summary.latest("fbar").get("fbar"),
        "f": summary.references.get(scheme.f_point),
        "zone": summary.status.get("zone"),
    }


def shared_titles(summaries: list[Summary]) -> dict[str, str]:
    """Return the titles of the overview's columns.

    Stocks under different schemes use different reference points, and then get general titles.
    """

    def common(titles: set[str], otherwise: str) -> str:
        return titles.pop() if len(titles) == 1 else otherwise

    limits = {one.status_title_of(one.limit_name) for one in summaries}
    biomasses = {one.status_title_of(ALL_SCHEMES[one.scheme].b_point) for one in summaries}
    f_points = {one.status_title_of(ALL_SCHEMES[one.scheme].f_point) for one in summaries}
    return {
        "ssb": "SSB",
        "blim": common(limits, otherwise="Limit"),
        "biomass": common(biomasses, otherwise="Bref"),
        "fbar": "F",
        "f": common(f_points, otherwise="Fref"),
        "zone": "Status",
    }
