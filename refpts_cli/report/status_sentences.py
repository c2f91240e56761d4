"""Say in a few sentences how a stock stands, and what its reference points ask for."""

from refpts_cli.analysis.management.systems import ALL_SCHEMES
from refpts_cli.report.names import zone_name
from refpts_cli.report.summary import Point, Summary
from refpts_cli.report.wording import amount, shown
from refpts_cli.results.rows import Row
from refpts_cli.results.sentences import sentences
from refpts_cli.settings.management_keys import Advice

NO_STATUS = "The data hold no years, so there is no status."
_ROLES = {"blim": "limit", "bthresh": "threshold", "btrigger": "trigger"}  # any other is a target


def status_in_words(summary: Summary) -> str:
    """Return sentences on the last year's status, SSB and F."""
    status = summary.status
    if not status:
        return NO_STATUS
    scheme = ALL_SCHEMES[summary.scheme]
    ssb = status["ssb"]
    zone = status["zone"]
    verdict = sentences(f"The stock's status in {ssb.year} is unknown.", zone.note)
    if zone.estimate.label:
        verdict = f'In {ssb.year} the stock\'s status was "{zone_name(zone.label)}".'

    biomass_points = [scheme.b_point]
    if not _is_above_biomass_points(summary, ssb):
        biomass_points.insert(0, summary.limit_name)
    size = f"Spawning-stock biomass (SSB) was {amount(ssb)}"
    if "depletion" in status and status["depletion"].value is not None:
        size += f" ({shown(status['depletion'])} of the unfished SSB)"
    size += _compared_with(summary, ssb, biomass_points)

    fbar = status["fbar"]
    if fbar.value is None:
        fbar = summary.latest("fbar").get("fbar", fbar)
    pressure = ""
    if fbar.value is not None:
        when = "" if fbar.year == ssb.year else f" in {fbar.year}"
        comparison = _compared_with(summary, fbar, [scheme.f_point])
        pressure = f"Fishing mortality (F){when} was {shown(fbar)}{comparison}"
    return f"{verdict} {sentences(size, pressure)}"


def points_in_words(summary: Summary) -> str:
    """Return sentences on what the headline reference points ask of F and of SSB."""
    if summary.system.catch_limits:
        return f"The reference points follow the rules of {summary.system.title}."
    first_with_value: dict[str, Point] = {}
    for point in summary.points:
        if point.row.value is not None:
            first_with_value.setdefault(point.row.quantity, point)
    target = first_with_value.get("fmsy" if summary.is_ices else "ftrg")
    trigger = first_with_value.get("btrigger")
    blim = first_with_value.get("blim")
    clauses = []
    if target:
        clause = f"F should be at most {shown(target.row)} ({target.title})"
        if trigger:
            clause += f", and lower when SSB is below {amount(trigger.row)} ({trigger.title})"
        clauses.append(clause)
    if blim:
        clauses.append(f"SSB should stay above {amount(blim.row)} (Blim)")
    if not clauses:
        return "The data give no reference points."
    return f"By the reference points below, {'. '.join(clauses)}."


def _is_above_biomass_points(summary: Summary, ssb: Row) -> bool:
    """Return whether SSB is known to be at or above the scheme's biomass point and Blim."""
    point = summary.references.get(ALL_SCHEMES[summary.scheme].b_point)
    if point is None:
        return False
    blim = summary.references.get("blim", point)
    return ssb.estimate.value >= max(point.estimate.value, blim.estimate.value)


def side_of(row: Row, point: Row) -> str:
    """Return whether a value is "above", "at" or "below" a reference point."""
    if row.value == point.value:
        return "at"
    return "above" if row.estimate.value > point.estimate.value else "below"


def _compared_with(summary: Summary, row: Row, point_names: list[str]) -> str:
    """Return a clause such as ", below its limit (Blim, 500 t)", or "" without the points."""
    agreed_values = [getattr(summary.agreed, key) for key in Advice.__struct_fields__]
    comparisons = []
    for name in point_names:
        point = summary.references.get(name)
        if point is None:
            continue
        role = _ROLES.get(name, "target")
        if summary.system.catch_limits and name == "fbrp":
            role = "limit"
        if point.value in agreed_values:
            role = f"agreed {role}"
        title = summary.status_title_of(name)
        comparisons.append(f"{side_of(row, point)} its {role} ({title}, {amount(point)})")
    return ", " + " and ".join(comparisons) if comparisons else ""
