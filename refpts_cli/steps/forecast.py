"""The forecast step: next year's catch and SSB under each scenario, and what they rest on."""

from functools import lru_cache

import numpy as np

from refpts_cli.analysis.catch_advice.catch_options import CatchOptions, without_values
from refpts_cli.analysis.catch_advice.scenarios import usual_headline
from refpts_cli.analysis.diagnostics import doubt_checks
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.formats.result_table.row_writer import RowWriter, unit_for
from refpts_cli.results.estimates import Unavailable, word
from refpts_cli.results.rows import ASSUMED, INTERMEDIATE, SELECTED, Row, Table
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.stock_keys import split_names

_advice = lru_cache(1)(CatchOptions)  # a call's rows and tables share one


def rows(analysis: StockAnalysis, out: RowWriter) -> list[Row]:
    try:
        advice = _advice(analysis)
    except Unavailable as lack:
        analysis.warn(WarningCode.NO_RESULT, f"there is no forecast: {lack}")
        names = split_names(
            analysis.settings.forecast.scenario or usual_headline(analysis.settings)
        )
        return [
            row for name in names for row in out.rows(name, without_values(None, lack.estimate)[0])
        ]
    written = [
        out.row(ASSUMED, name, estimate, year) for name, year, estimate in advice.assumptions()
    ]
    by_method = {INTERMEDIATE: advice.of_intermediate()} | {
        name: advice.of_scenario(name) for name in advice.scenarios
    }
    for method, by_year in by_method.items():
        written += [row for year, found in by_year.items() for row in out.rows(method, found, year)]
    headline, (f, years) = next(iter(advice.scenarios.items()))
    analysis.warn(
        WarningCode.NO_RESULT,
        f"the headline scenario, {headline}, has no value: {f.note}" * (not f.exists),
    )
    if f.value > 0 and years[-1].central.ssb.item() < advice.blim.value * (1 - 1e-6):
        analysis.warn(
            WarningCode.DOUBTFUL_RESULT,
            f"the headline scenario, {headline}, leaves the SSB of {advice.year + 1} below Blim",
        )
    if headline == "wkref" and f.exists:
        for name, doubt in doubt_checks.doubts_about_targets(
            analysis.curves, analysis.targets, analysis.limits.blim
        ).items():
            analysis.warn(WarningCode.DIAGNOSTIC, f"the wkref rule is in doubt: {doubt.note}", name)
    return [*written, out.row(SELECTED, "scenario", word(headline, "the headline"))]


def assumption_table(analysis: StockAnalysis) -> Table:
    return [
        {
            "quantity": name,
            "year": year,
            "value": estimate.value,
            "unit": unit_for(name, analysis.stock.relative),
            "origin": str(estimate.source.origin),
            "source": str(estimate.source),
            "note": estimate.note,
        }
        for name, year, estimate in _advice(analysis).assumptions()
    ]


def at_age_table(analysis: StockAnalysis) -> Table:
    """Each scenario's years by age. The last columns are the shares of the year's totals that assumed recruits give."""
    advice, at_age, records = _advice(analysis), analysis.history.ages, []
    years = [(INTERMEDIATE, year, own) for year, (_, own) in advice.intermediate.items()]
    years += [
        (name, advice.year + at, own)
        for name, (_, both) in advice.scenarios.items()
        for at, own in enumerate(both)
    ]
    groups = at_age.structure.groups
    for scenario, year, (central, assumed, _) in years:
        numbers, fishing = central.numbers, central.fishing
        columns = {
            "numbers": numbers,
            "assumed_numbers": assumed.numbers,
            "f": (fishing.schedule.selectivity * fishing.fbar).sum(axis=0),
            "catch_numbers": numbers * fishing.caught.sum(axis=0),
            "catch": numbers * fishing.catch,
            "landings": numbers * fishing.landed,
            "ssb": numbers * fishing.spawning,
        }
        shares = {
            "assumed_catch": (assumed.catch / central.catch).item(),
            "assumed_ssb": (assumed.ssb / central.ssb).item(),
        }
        for cell, (age, group) in enumerate(np.ndindex(len(at_age.ages), len(groups))):
            labels = {
                "scenario": scenario,
                "year": year,
                "group": groups[group],
                "age": at_age.ages[age],
            }
            records.append(labels | {name: x[cell].item() for name, x in columns.items()} | shares)
    return records
