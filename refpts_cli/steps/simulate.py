"""The simulate step: harvest rules in closed-loop simulation, evaluated on a true stock."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from refpts_cli.analysis.closed_loop import plausibility
from refpts_cli.analysis.closed_loop.agreed_years import agreed_years
from refpts_cli.analysis.closed_loop.shortcut import shortcut
from refpts_cli.analysis.closed_loop.true_future import true_future
from refpts_cli.analysis.history import needs_ages
from refpts_cli.analysis.inputs.dependencies import all_dependencies
from refpts_cli.analysis.inputs.given_results import GivenRow
from refpts_cli.analysis.management import harvest_rules, rule_evaluation, rules_as_advised
from refpts_cli.analysis.management.points_in_force import points_in_force
from refpts_cli.analysis.management.rule_evaluation import TrueStock
from refpts_cli.analysis.management.systems.definition import DesignedRule
from refpts_cli.analysis.reference_points.constant_f import require_bounded
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.errors import RefptsError
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.projection.population import case_blocks
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.results.estimates import Estimate, Estimates, Unavailable
from refpts_cli.results.labels import model_label
from refpts_cli.results.rows import SELECTED, Row, Table
from refpts_cli.results.sentences import sentences
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.effects import Kind
from refpts_cli.steps.tables.fp05_tables import quantile_columns

if TYPE_CHECKING:
    from refpts_cli.analysis.full_mse.loop import FullLoop

_TERM_SUFFIXES = {"short": "_short", "medium": "_medium", "long": ""}
_TOLERATED_FAILURES = 0.01  # as a share of the fits in the loop
_MAIN_STATISTICS = (
    "risk_prob3",
    "risk_prob1",
    "yield_ratio",
    "p_above_bthresh",
    "median_ssb",
    "median_landings",
    "median_catch",
    "median_fbar",
)


def _refits(analysis: StockAnalysis) -> bool:
    return analysis.settings.simulate.assessment == "refit"


def _full_loop(analysis: StockAnalysis) -> "FullLoop":
    # Imported only here, so that the shortcut and the other steps start quickly.
    from refpts_cli.analysis.full_mse.design import design_of

    design = design_of(analysis)
    # This needs casadi, which the fit for the design has by now found to be installed.
    from refpts_cli.analysis.full_mse.loop import FullLoop

    options = analysis.settings.simulate
    choices = analysis.stock.choices
    if "simulate.checkpoint" in choices.in_stock_file:
        raise RefptsError(
            "a stock file may not name a file to write; remove simulate.checkpoint from it, "
            "and use --checkpoint instead"
        )
    checkpoint = None
    # Given rows may record an earlier call's checkpoint, which is not this call's to write.
    if "simulate.checkpoint" in choices.in_this_call and options.checkpoint:
        checkpoint = Path(options.checkpoint)
    return FullLoop(design, options.iterations, checkpoint)


def _failed_fits(analysis: StockAnalysis, name: str, design: DesignedRule) -> Estimates:
    """Return the count of a rule's failed fits if the assessment is refitted, and warn of many."""
    if not _refits(analysis):
        return {}
    loop = analysis.shared(_full_loop)
    failures = loop.failed_fits(design.rule)
    if failures > _TOLERATED_FAILURES * loop.fits_per_rule:
        analysis.warn(
            WarningCode.FIT_PROBLEM,
            f"Under the rule {name}, {failures} of {loop.fits_per_rule} assessments did not "
            "converge or gave no forecast, and the last quota was kept in those years. Simplify "
            "the assessment model by coupling more of its parameters.",
            "failed_fits",
        )
    note = (
        f"The rule needed {loop.fits_per_rule} assessments. After a failure, the last quota is "
        "kept."
    )
    return {"failed_fits": Estimate(failures, note=note)}


def true_stock_of(analysis: StockAnalysis, *, has_early_terms: bool = False) -> TrueStock:
    """Return the simulation of a stock, with the true reference points and the stock's Blim."""
    truth = analysis.shared(true_future)
    loop: rule_evaluation.Loop
    if _refits(analysis):
        loop = analysis.shared(_full_loop)
    else:
        loop = shortcut(truth, analysis.shared(agreed_years))
    return rule_evaluation.true_stock(
        truth.curve,
        truth.schedule,
        analysis.limits.blim.value,
        analysis.settings.simulate,
        loop,
        has_early_terms=has_early_terms,
    )


def designed_rule(analysis: StockAnalysis, name: str) -> DesignedRule:
    """Return a rule with this stock's reference points. Raises Unavailable if one is lacking."""
    points = points_in_force(analysis)
    design = harvest_rules.design(name, analysis.settings, points.sets)
    if name == "ices" and _refits(analysis):
        # Real advice lowers F if need be, so that SSB reaches Blim in the following year.
        blim = np.nan_to_num(points.for_ices("blim").value)
        return replace(design, rule=design.rule._replace(escapement=float(blim)))
    return design


def _under_other_curve(analysis: StockAnalysis, model: str) -> StockAnalysis:
    """Return the analysis that managers would make with another stock-recruitment model."""

    def still_holds(entry: GivenRow) -> bool:
        row = entry.row
        if row.step == "fit-sr":
            return row.method == model
        if entry.provenance is None:  # A hand-written row holds, unless it is another curve's.
            return row.step == "blim" or row.method == model or row.method not in CURVES
        can_be_worked_out_again = entry.provenance.data == {analysis.stock.fingerprint}
        if can_be_worked_out_again:
            return False
        return row.step == "blim" or Kind.CURVE not in all_dependencies(entry.kind)

    keys = {"recruitment.model": model, "recruitment.interval": "none"}
    return analysis.variant(keys, still_holds)


def _designs(analysis: StockAnalysis) -> tuple[dict[str, DesignedRule], Estimates]:
    """Return the rules that can be run, and for each of the others the reason why not."""
    names = harvest_rules.requested_rules(analysis.settings)
    if _refits(analysis):
        from refpts_cli.analysis.full_mse.design import require_refittable

        require_refittable(analysis.stock)
    try:
        if not analysis.stock.has_ages:
            raise needs_ages()
        require_bounded(analysis.shared(true_future).curve)
        analysis.history.projection_start()
    except Unavailable as error:
        analysis.warn(
            WarningCode.STEP_FAILED, sentences("Nothing can be simulated.", str(error)), "simulate"
        )
        return {}, dict.fromkeys(names, error.estimate)

    perceived = analysis
    rule_model = analysis.settings.simulate.rule_model
    if rule_model and rule_model != analysis.curves.chosen.model:
        perceived = _under_other_curve(analysis, rule_model)
    designs = {}
    reasons = {}
    for name in names:
        try:
            designs[name] = designed_rule(perceived, name)
        except Unavailable as error:
            reasons[name] = error.estimate.with_note("The rule cannot be run.")
    points_in_force(perceived).explain()
    rules_as_advised.warn_if_rules_differ_from_advice(perceived, designs)
    if not designs:
        reason = next(iter(reasons.values())).note
        analysis.warn(
            WarningCode.STEP_FAILED, sentences("Nothing can be simulated.", reason), "simulate"
        )
    return designs, reasons


def _performance(analysis: StockAnalysis) -> dict[str, Estimates]:
    designs, _ = analysis.shared(_designs)
    if not designs:
        return {}
    performance = rule_evaluation.evaluate(true_stock_of(analysis, has_early_terms=True), designs)

    truth = analysis.shared(true_future)
    median_ssb = {name: performance[name]["median_ssb"].value for name in performance}
    plausibility.warn_of_implausible_errors(analysis, truth)
    plausibility.warn_of_extrapolation(analysis, truth, median_ssb)
    rules_as_advised.note_if_risk_is_not_of_agreed_blim(analysis)
    return performance


def _blim_of_risks(analysis: StockAnalysis) -> Estimate:
    """Return the Blim that the risks are judged against, with its method as the label."""
    blim = analysis.limits.blim
    if not blim.exists:
        return blim
    note = "The risks are judged against this Blim, which is the one that `refpts blim` selects."
    return Estimate(blim.value, note=note, label=blim.label)


def _warn_of_rules_left_out(analysis: StockAnalysis) -> None:
    """Warn of the rules that cannot be run, for a table that has no place to say so."""
    designs, reasons = analysis.shared(_designs)
    if not designs:  # The step has then failed, with a warning of its own.
        return
    for name, reason in reasons.items():
        message = sentences(f"The table leaves out the rule {name}.", reason.note)
        analysis.warn(WarningCode.NO_RESULT, message, name)


def rows(analysis: StockAnalysis, writer: RowWriter) -> list[Row]:
    """Return each rule's F, trigger and performance; and the best rule, if there are several."""
    designs, reasons = analysis.shared(_designs)
    performance = analysis.shared(_performance)
    rule_model = analysis.settings.simulate.rule_model
    curve_note = f"This is calculated with the {model_label(rule_model)}." if rule_model else ""

    written = []
    for name in harvest_rules.requested_rules(analysis.settings):
        if name in reasons:
            written += writer.rows(name, dict.fromkeys(_MAIN_STATISTICS, reasons[name]))
            continue
        design = designs[name]
        estimates = {
            "ftrg": Estimate(float(design.rule.f)).with_note(design.note, curve_note),
            "btrigger": Estimate(float(design.rule.trigger), note=curve_note),
            "blim": _blim_of_risks(analysis),
            **performance[name],
            **_failed_fits(analysis, name, design),
            "objectives_met": rule_evaluation.objectives_met(performance[name]),
        }
        if name == "ices":
            estimates = {"points": points_in_force(analysis).choice} | estimates
        written += writer.rows(name, estimates)
    if len(performance) > 1:
        written.append(writer.row(SELECTED, "rule", rule_evaluation.best_rule(performance)))
    return written


def trade_off_table(analysis: StockAnalysis) -> Table:
    """List each rule's median catch and highest yearly risk in each term, with their 95% limits."""
    _warn_of_rules_left_out(analysis)
    records = []
    for name, performance in analysis.shared(_performance).items():
        for term, suffix in _TERM_SUFFIXES.items():
            if f"median_catch{suffix}" not in performance:
                continue
            record: dict[str, Any] = {"rule": name, "term": term}
            for column, quantity in (("catch", "median_catch"), ("risk", "risk_prob3")):
                record |= performance[quantity + suffix].as_columns_named(column)
            records.append(record)
    return records


def trajectory_table(analysis: StockAnalysis) -> Table:
    """List for each rule and year the risk, and quantiles over the iterations."""
    designs, _ = analysis.shared(_designs)
    if not designs:
        return []
    _warn_of_rules_left_out(analysis)
    options = analysis.settings.simulate
    names = list(designs)
    truth = true_stock_of(analysis)
    history = analysis.curves.chosen.history
    first_year = int(history.required_at_age.years[history.projection_start()]) + 1

    records = []
    for block in case_blocks(len(names), options.years, options.iterations):
        run = truth.loop.run([designs[name].rule for name in names[block]], options.years)
        risk = (run.ssb < truth.blim).mean(axis=-1)
        if math.isnan(truth.blim):  # Without a Blim the risk is unknown, not zero.
            risk = np.full_like(risk, np.nan)
        columns = {"risk": risk}
        for quantity, values in run._asdict().items():
            columns |= quantile_columns(quantity, values)
        for position, name in enumerate(names[block]):
            for year in range(options.years):
                record = {column: values[year, position] for column, values in columns.items()}
                records.append({"rule": name, "year": first_year + year} | record)
    return records
