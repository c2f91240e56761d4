"""The forecast step: next year's catch and SSB under each scenario, and what they assume."""

import numpy as np

from refpts_cli.analysis.catch_advice.catch_options import CatchOptions, without_values
from refpts_cli.analysis.catch_advice.intermediate_years import Assumption
from refpts_cli.analysis.catch_advice.outcomes import Outcome, share_of
from refpts_cli.analysis.catch_advice.scenario_labels import scenario_label
from refpts_cli.analysis.catch_advice.scenario_names import requested_scenarios
from refpts_cli.analysis.diagnostics.doubt_checks import doubts_about_targets
from refpts_cli.analysis.management.points_in_force import points_in_force
from refpts_cli.analysis.management.systems import system_of
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import AtAge
from refpts_cli.formats.result_table.row_writer import RowWriter, unit_for
from refpts_cli.projection.short_term import median_of
from refpts_cli.results.estimates import (
    Estimate,
    Estimates,
    Reason,
    Unavailable,
    for_lack_of,
    word_estimate,
)
from refpts_cli.results.rows import ASSUMED, INTERMEDIATE, SELECTED, Row, Table
from refpts_cli.results.sentences import sentences
from refpts_cli.results.stock_warnings import WarningCode

_SOLVER_PRECISION = 1e-6
_YEARLY_QUANTITIES = (
    "ofl",
    "buffer",
    "abc",
    "acl",
    "catch",
    "fbar",
    "ssb",
    "depletion",
    "recruits",
    "p_below_blim",
)


def _catch_options(analysis: StockAnalysis) -> CatchOptions:
    return CatchOptions(analysis.inputs, analysis.curves, points_in_force(analysis))


def rows(analysis: StockAnalysis, writer: RowWriter) -> list[Row]:
    """Return the assumptions, the intermediate years, and each scenario's catch and SSB."""
    try:
        options = analysis.shared(_catch_options)
    except Unavailable as error:
        analysis.warn(
            WarningCode.STEP_FAILED, for_lack_of("forecast", error.estimate).note, "forecast"
        )
        settings = analysis.settings
        written = []
        for name in requested_scenarios(settings) or [system_of(settings).headline]:
            written += writer.rows(name, without_values(error.estimate))
        return written

    written = [
        writer.row(ASSUMED, assumption.quantity, assumption.estimate, assumption.year)
        for assumption in options.assumptions()
    ]
    for method, by_year in _by_scenario(options).items():
        for year, estimates in by_year.items():
            written += writer.rows(method, estimates, year)

    standard = [name for name in options.scenarios if name not in analysis.settings.rules]
    written += writer.rows(SELECTED, options.standard.status_tests(standard))
    headline = next(iter(options.scenarios))
    _warn_about_headline(analysis, options, headline)
    options.points.explain()
    return [
        *written,
        writer.row(
            SELECTED,
            "scenario",
            word_estimate(headline, "This scenario is the basis of the advice."),
        ),
    ]


def _by_scenario(options: CatchOptions) -> dict[str, dict[int, Estimates]]:
    by_scenario = {name: option.estimates for name, option in options.scenarios.items()}
    return {INTERMEDIATE: options.of_intermediate()} | by_scenario


def _warn_about_headline(analysis: StockAnalysis, options: CatchOptions, headline: str) -> None:
    """Warn if the basis of the advice has no value, leaves SSB below Blim, or is in doubt."""
    first_f = {name: one.estimates[options.year]["fbar"] for name, one in options.scenarios.items()}
    f = first_f[headline]
    label = scenario_label(
        headline, options.year, ssb_year=analysis.stock.settings.forecast.ssb_year
    )
    if not f.exists:
        # That a target is out of reach is an answer. That an input is missing is none.
        has_an_answer = any(
            one.exists or one.reason is Reason.OUT_OF_REACH for one in first_f.values()
        )
        code = WarningCode.NO_RESULT if has_an_answer else WarningCode.STEP_FAILED
        analysis.warn(
            code, sentences(f"The basis of the advice ({label}) has no value.", f.note), "forecast"
        )
        return
    year_after = options.scenarios[headline].estimates.get(options.year + 1, {})
    next_ssb = year_after.get("ssb", Estimate()).value
    limit = "the overfished level" if options.points.is_blim_overfished_level else "Blim"
    if f.value > 0 and next_ssb < options.blim.value * (1 - _SOLVER_PRECISION):
        analysis.warn(
            WarningCode.DOUBTFUL_RESULT,
            f"The basis of the advice ({label}) leaves the SSB of {options.year + 1} below "
            f"{limit}.",
        )
    if headline == "wkref":
        doubts = doubts_about_targets(analysis.curves, analysis.targets, analysis.limits.blim)
        for name, doubt in doubts.items():
            analysis.warn(
                WarningCode.DIAGNOSTIC,
                sentences("The WKREF rule may be unreliable.", doubt.note),
                name,
            )


def assumption_table(analysis: StockAnalysis) -> Table:
    """List what the forecast assumed and the reference points it used, each with its source."""
    return assumption_records(analysis, analysis.shared(_catch_options).assumptions())


def assumption_records(analysis: StockAnalysis, assumptions: list[Assumption]) -> Table:
    """Return assumptions as the records of a table."""
    return [
        {
            "quantity": quantity,
            "year": year,
            "value": estimate.value,
            "unit": unit_for(quantity, analysis.stock.relative),
            "label": estimate.label,
            "origin": str(estimate.source.origin),
            "source": str(estimate.source),
            "note": estimate.note,
        }
        for quantity, year, estimate in assumptions
    ]


def scenario_table(analysis: StockAnalysis) -> Table:
    """List the catch scenarios with one record for each, as an advice sheet's table does.

    Catch and F are those of the advice year. SSB and its risk are those of the year after.
    """
    options = analysis.shared(_catch_options)
    year = options.year
    intermediate_f = options.of_intermediate().get(year - 1, {}).get("fbar", Estimate()).value
    of_advice_year = ["catch", "landings", "discards", "fbar", "fbar_landings", "fbar_discards"]
    of_advice_year += [
        name
        for name in ("ofl", "abc", "acl")
        if any(name in option.estimates[year] for option in options.scenarios.values())
    ]
    columns = [
        *((name, year) for name in of_advice_year),
        *((name, year + 1) for name in ("ssb", "ssb_change", "p_below_blim")),
        *((name, year) for name in ("tac_change", "advice_change")),
    ]
    records = []
    for name, option in options.scenarios.items():
        fbar = option.estimates[year]["fbar"]
        basis = scenario_label(
            name,
            year,
            has_intermediate_f=fbar.value == intermediate_f,
            ssb_year=analysis.stock.settings.forecast.ssb_year,
        )
        values = {
            quantity: option.estimates.get(when, {}).get(quantity, Estimate()).value
            for quantity, when in columns
        }
        heading = {"scenario": name, "basis": basis, "year": year, "ssb_year": year + 1}
        records.append(heading | values | {"note": fbar.note})
    return records


def year_table(analysis: StockAnalysis) -> Table:
    """List the forecast with one record for each scenario and year, as a council's table does."""
    by_scenario = _by_scenario(analysis.shared(_catch_options))
    return [
        {"scenario": scenario, "year": year}
        | {name: estimates.get(name, Estimate()).value for name in _YEARLY_QUANTITIES}
        for scenario, by_year in by_scenario.items()
        for year, estimates in by_year.items()
    ]


def at_age_table(analysis: StockAnalysis) -> Table:
    """List each scenario's years by age. Under SAM's forecast each value is a median."""
    options = analysis.shared(_catch_options)
    at_age = analysis.history.required_at_age
    records = []
    for year, intermediate in options.intermediate.by_year.items():
        records += _records_by_age(at_age, INTERMEDIATE, year, intermediate.outcome)
    for name, option in options.scenarios.items():
        for year, outcome in option.outcomes.items():
            records += _records_by_age(at_age, name, year, outcome)
    return records


def _records_by_age(at_age: AtAge, scenario: str, year: int, outcome: Outcome) -> Table:
    """Return one record for each age and group of a projected year."""
    numbers = outcome.central.numbers
    fishing = outcome.central.fishing
    columns = {
        "numbers": numbers,
        "assumed_numbers": outcome.assumed_only.numbers,
        "f": fishing.f.sum(axis=0),
        "catch_numbers": numbers * fishing.caught.sum(axis=0),
        "catch": numbers * fishing.catch,
        "landings": numbers * fishing.landed,
        "ssb": numbers * fishing.spawning,
    }
    # These are the shares of the year's totals that come from assumed recruits.
    shares = {
        "assumed_catch": share_of(outcome.assumed_only.catch, outcome.central.catch).value,
        "assumed_ssb": share_of(outcome.assumed_only.ssb, outcome.central.ssb).value,
    }
    groups = at_age.structure.groups
    records = []
    for cell, (age, group) in enumerate(np.ndindex(len(at_age.ages), len(groups))):
        record = {
            "scenario": scenario,
            "year": year,
            "group": groups[group],
            "age": at_age.ages[age],
        }
        record |= {name: median_of(values[cell]) for name, values in columns.items()}
        records.append(record | shares)
    return records
