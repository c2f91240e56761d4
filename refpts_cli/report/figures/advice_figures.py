"""The figures of forecast and simulate."""

import math
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome
from refpts_cli.report.advice_sheet import AdviceSheet
from refpts_cli.report.figures import style
from refpts_cli.report.figures.naming import mark
from refpts_cli.report.figures.step_figures import (
    biomass_unit,
    explain_empty,
    groups_or_reason,
    value_of,
)
from refpts_cli.report.figures.style import column, fan, label
from refpts_cli.report.figures.ticks import name_ticks
from refpts_cli.report.figures.trade_off_figure import rule_symbols
from refpts_cli.report.names import rule_name
from refpts_cli.report.wording import amount
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.rows import ASSUMED, INTERMEDIATE, SELECTED, Table, find_row

_PAST_YEARS = 15
_MOST_SCENARIOS_NAMED = 20
_MOST_TRAJECTORIES = 4


class _Scenario(NamedTuple):
    name: str
    catch: float  # in the advice year
    catch_in_words: str
    ssb: Estimate  # in the year after


def scenarios(figure: FigureBase, outcome: Outcome) -> None:
    """Draw SSB by year under the advice, and the SSB that each scenario's catch leaves."""
    sheet = AdviceSheet(outcome.rows)
    options = []
    for name in sheet.names:
        catch = sheet.cell(name, "catch")
        ssb = sheet.cell(name, "ssb", years_later=1)
        if catch and ssb and ssb.value:
            options.append(_Scenario(name, catch.estimate.value, amount(catch), ssb.estimate))
    if not options:
        explain_empty(figure, outcome, "forecast")
        return
    by_year, by_scenario = figure.subplots(1, 2)
    unit = biomass_unit(outcome)
    advised = options[0].name
    _draw_ssb_by_year(by_year, sheet, advised, outcome.tables.get(("forecast", "series"), []))
    title = f"{sheet.label(advised)[:50]}: SSB, with its 95% interval"
    label(by_year, x="Year", y=f"SSB ({unit})", title=title)
    blim = value_of(outcome, "forecast", ASSUMED, "blim")
    limit = {"Overfished level" if sheet.has_overfished_limit else "Blim": blim}
    if len(sheet.by_year(advised, "catch")) > 1:
        _draw_many_years(by_year, by_scenario, sheet, limit)
        return

    _draw_scenarios(by_scenario, options, sheet)
    title = f"Scenarios (with their catch in {sheet.year}), and 95% intervals of SSB"
    label(by_scenario, x=f"SSB in {sheet.year + 1} ({unit})", y="", title=title)
    room_for_blim = 1.1 * blim if blim else 0
    by_year.set_ylim(0, max(by_year.get_ylim()[1], room_for_blim))
    by_scenario.set_xlim(0, max(by_scenario.get_xlim()[1], room_for_blim))
    mark(by_year, limit, vertical=False, at_start=True)
    mark(by_scenario, limit)


def _draw_many_years(
    ssb_axes: Axes, catch_axes: Axes, sheet: AdviceSheet, limit: dict[str, float | None]
) -> None:
    """Add the other scenarios' SSB to the first's, and draw every scenario's catch by year."""

    def draw(axes: Axes, scenario: str, quantity: str, **line: Any) -> None:
        rows = sheet.by_year(scenario, quantity)
        axes.plot([row.year or 0 for row in rows], [row.estimate.value for row in rows], **line)

    for number, name in enumerate(sheet.names):
        if number > 0:
            draw(ssb_axes, name, "ssb", **style.line_style(number))
        draw(catch_axes, name, "catch", label=sheet.label(name)[:40], **style.line_style(number))
    if sheet.cell(sheet.names[0], "ofl"):
        draw(catch_axes, sheet.names[0], "ofl", label="OFL", color="black", lw=0.8)
    catch_axes.set_ylim(0, None)
    label(catch_axes, x="Year", y="Catch (tonnes)", title="Projected catch")
    style.legend_below(catch_axes.figure, catch_axes)
    ssb_axes.set_ylim(0, None)
    mark(ssb_axes, limit, vertical=False, at_start=True)


def _draw_ssb_by_year(axes: Axes, sheet: AdviceSheet, scenario: str, series: Table) -> None:
    """Draw the last years of SSB, and join its forecast under one scenario to them."""
    rows = sheet.by_year(INTERMEDIATE, "ssb") + sheet.by_year(scenario, "ssb")
    forecast = {row.year: row for row in rows}.values()
    years, ssb, lower, upper = np.array(
        [(row.year, row.value, row.lower, row.upper) for row in forecast], dtype=float
    ).T
    past = [record for record in series if record["year"] < years[0]][-_PAST_YEARS:]
    past_years = column(past, "year")
    past_ssb = column(past, "ssb")
    axes.plot(past_years, past_ssb, color="black")
    axes.fill_between(years, lower, upper, color=style.BLUE, alpha=0.2, lw=0)
    axes.plot([*past_years[-1:], *years], [*past_ssb[-1:], *ssb], "o--", color=style.BLUE, ms=3)


def _draw_scenarios(axes: Axes, options: list[_Scenario], sheet: AdviceSheet) -> None:
    """Draw each scenario's SSB on a line of its own, in the order of catch. The first is marked."""
    ordered = sorted(options, key=lambda option: option.catch)
    advised = ordered.index(options[0])
    positions = np.arange(len(ordered))
    ssb = [(option.ssb.value, option.ssb.lower, option.ssb.upper) for option in ordered]
    style.estimates_by_line(axes, np.array(ssb), is_marked=positions == advised)
    step = math.ceil(len(ordered) / _MOST_SCENARIOS_NAMED)
    named = range(advised % step, len(ordered), step)
    names = [f"{sheet.label(one.name)[:35]} ({one.catch_in_words})" for one in ordered]
    name_ticks(axes.yaxis, [names[position] for position in named], at=named)


def rules(figure: FigureBase, outcome: Outcome) -> None:
    """Draw the harvest rules' yield against their risks, above their SSB and landings by year."""
    trajectories = groups_or_reason(figure, outcome, ("simulate", "trajectories"), by="rule")
    if not trajectories:
        return
    (risk_axes, threshold_axes), (ssb_axes, landings_axes) = figure.subplots(2, 2)
    names = list(trajectories)
    symbols = rule_symbols(risk_axes, names)

    has_msy = any(row.quantity == "yield_ratio" and row.value is not None for row in outcome.rows)
    yield_quantity = "yield_ratio" if has_msy else "median_landings"
    _draw_rules(risk_axes, outcome, symbols, x="risk_prob3", y=yield_quantity)
    _draw_rules(threshold_axes, outcome, symbols, x="p_above_bthresh", y=yield_quantity)
    _mark_objectives(risk_axes, "Highest yearly P(SSB < Blim)", objective=0.05, has_msy=has_msy)
    _mark_objectives(threshold_axes, "P(SSB > Bthreshold)", objective=0.5, has_msy=has_msy)

    best = find_row(outcome.rows, "simulate", SELECTED, "rule")
    drawn = names[:_MOST_TRAJECTORIES]
    if best and len(names) > _MOST_TRAJECTORIES:
        drawn = [best.label]
    trajectories = {name: trajectories[name] for name in drawn}
    _draw_trajectories(ssb_axes, trajectories, quantity="ssb", title="SSB (tonnes)")
    _draw_trajectories(landings_axes, trajectories, quantity="landings", title="Landings (tonnes)")
    style.panel_legend(ssb_axes)
    style.legend_beside(figure, risk_axes.get_legend_handles_labels()[0])


def _draw_rules(
    axes: Axes, outcome: Outcome, symbols: dict[str, dict[str, Any]], *, x: str, y: str
) -> None:
    """Draw each rule's symbol at its values of the quantities `x` and `y`."""
    for rule, symbol in symbols.items():
        # As floats, empty values are NaN, which is not drawn.
        x_value = np.array([value_of(outcome, "simulate", rule, x)], dtype=float)
        y_value = np.array([value_of(outcome, "simulate", rule, y)], dtype=float)
        axes.plot(x_value, y_value, clip_on=False, **symbol)


def _mark_objectives(axes: Axes, title: str, *, objective: float, has_msy: bool) -> None:
    """Title a panel of yield against a probability, and dot the objectives for both."""
    _, right = axes.get_xlim()
    axes.set_xlim(0, min(max(1.1 * right, 1.3 * objective), 1))
    axes.axvline(objective, **style.GUIDE_LINE)
    if has_msy:
        axes.axhline(0.95, **style.GUIDE_LINE)
    yield_title = "Yield / MSY" if has_msy else "Landings (tonnes)"
    label(axes, x=title, y=yield_title, title="The dotted lines are the objectives")


def _draw_trajectories(
    axes: Axes, trajectories: dict[str, Table], *, quantity: str, title: str
) -> None:
    """Draw each rule's median SSB or landings by year, with bands for the first rule."""
    for number, (rule, records) in enumerate(trajectories.items()):
        fan(axes, column(records, "year"), records, quantity, number, legend=rule_name(rule))
    axes.set_ylim(0, None)
    first = rule_name(next(iter(trajectories)))[:40]
    label(axes, x="Year", y=title, title=f"Median by rule, with 50% and 90% intervals ({first})")
