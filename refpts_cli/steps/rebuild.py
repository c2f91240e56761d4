"""The rebuild step: Tmin, Tmax, Frebuild, and each scenario's probability of recovery by year."""

from refpts_cli.analysis.catch_advice.rebuilding import Rebuilding
from refpts_cli.analysis.catch_advice.rebuilding_runs import Runs
from refpts_cli.analysis.management.points_in_force import points_in_force
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.results.estimates import Unavailable, for_lack_of
from refpts_cli.results.rows import ASSUMED, SELECTED, Row, Table
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.steps.forecast import assumption_records

_MAIN_RESULTS = ("target", "tmin", "tmax", "frebuild")


def rows(analysis: StockAnalysis, writer: RowWriter) -> list[Row]:
    """Return the assumptions, the plan's years and F, and each scenario's recovery."""
    try:
        plan = analysis.shared(Rebuilding)
    except Unavailable as error:
        analysis.warn(
            WarningCode.STEP_FAILED,
            for_lack_of("rebuilding analysis", error.estimate).note,
            "rebuild",
        )
        return writer.rows(SELECTED, dict.fromkeys(_MAIN_RESULTS, error.estimate))

    written = writer.rows(SELECTED, plan.summary())
    if not plan.frebuild.exists:
        analysis.warn(WarningCode.NO_RESULT, for_lack_of("Frebuild", plan.frebuild).note, "rebuild")
    for doubt in plan.doubts():
        analysis.warn(WarningCode.DOUBTFUL_RESULT, doubt, "frebuild")
    for name, runs in plan.scenarios.items():
        if not isinstance(runs, Runs):
            written.append(writer.row(name, "year_rebuilt", runs))
            continue
        written += writer.rows(name, plan.years_of_recovery(runs))
        for year, estimates in plan.by_year(runs).items():
            written += writer.rows(name, estimates, year)

    points_in_force(analysis).explain()
    assumed = [
        writer.row(ASSUMED, one.quantity, one.estimate, one.year) for one in plan.assumptions()
    ]
    return assumed + written


def recovery_table(analysis: StockAnalysis) -> Table:
    """List for each scenario and year the probability of recovery, and the median SSB and catch."""
    plan = analysis.shared(Rebuilding)
    return [
        {"scenario": name, "year": year}
        | {quantity: estimate.value for quantity, estimate in estimates.items()}
        | {"ssb_lower": estimates["ssb"].lower, "ssb_upper": estimates["ssb"].upper}
        for name, runs in plan.scenarios.items()
        if isinstance(runs, Runs)
        for year, estimates in plan.by_year(runs).items()
    ]


def assumption_table(analysis: StockAnalysis) -> Table:
    """List what the analysis assumed and the reference points it used, each with its source."""
    return assumption_records(analysis, analysis.shared(Rebuilding).assumptions())
