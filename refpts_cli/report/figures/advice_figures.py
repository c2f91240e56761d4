"""The figures of forecast and simulate."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome
from refpts_cli.report.advice_sheet import AdviceSheet, system_in
from refpts_cli.report.figures import style
from refpts_cli.report.figures.step_figures import biomass_unit, explain_empty, value_of
from refpts_cli.report.figures.style import column, fan, grouped, label, mark
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.rows import ASSUMED, INTERMEDIATE, SELECTED, Table, find_row

_PAST_YEARS = 15
_MOST_TRAJECTORIES = 4
_RULE_COLOURS = (*style.COLOURS, "black", "0.6")


class _Scenario(NamedTuple):
    name: str
    catch: float  # in the advice year
    ssb: Estimate  # in the year after


def scenarios(figure: FigureBase, outcome: Outcome) -> None:
    """Draw SSB by year under the advice, and the SSB that each scenario's catch leaves."""
    sheet = AdviceSheet(outcome.rows)
    options = []
    for name in sheet.names:
        catch = sheet.cell(name, "catch")
        ssb = sheet.cell(name, "ssb", years_later=1)
        if catch and ssb and ssb.value:
            options.append(_Scenario(name, catch.estimate.value, ssb.estimate))
    if not options:
        explain_empty(figure, outcome, "forecast")
        return
    by_year, by_catch = figure.subplots(1, 2)
    unit = biomass_unit(outcome)
    advised = options[0].name

    _draw_ssb_by_year(by_year, sheet, advised, outcome.tables.get(("forecast", "series"), []))
    label(by_year, x="Year", y=f"SSB ({unit})", title=f"{sheet.label(advised)[:40]}, with 95% band")
    blim = value_of(outcome, "forecast", ASSUMED, "blim")
    limit = {system_in(outcome.rows).terms.get("blim", "Blim"): blim}
    if len(sheet.by_year(advised, "catch")) > 1:
        _draw_many_years(by_year, by_catch, sheet, limit)
        return
    for option in options:
        _draw_scenario(by_catch, option, is_advised=option.name == advised)
    label(
        by_catch,
        x=f"Catch in {sheet.year} (tonnes)",
        y=f"SSB in {sheet.year + 1} ({unit})",
        title="Each scenario, with 95% interval",
    )
    highest_catch = max(option.catch for option in options)
    by_catch.set_xlim(0, 1 if highest_catch == 0 else 1.1 * highest_catch)

    for axes in (by_year, by_catch):
        _, top = axes.get_ylim()
        axes.set_ylim(0, max(top, 1.1 * blim) if blim else top)
        if blim:
            mark(axes, limit, vertical=False, at_start=True)
    names_at: dict[tuple[float, float], list[str]] = {}  # Scenarios often coincide.
    for option in options:
        place = (float(f"{option.catch:.4g}"), float(f"{option.ssb.value:.4g}"))
        names_at.setdefault(place, []).append(option.name[:20])
    named = [(", ".join(names), *place) for place, names in names_at.items()]
    style.name_points(by_catch, named, has_leaders=True, fontsize=7)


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
        draw(catch_axes, name, "catch", label=name[:30], **style.line_style(number))
    if sheet.cell(sheet.names[0], "ofl"):
        draw(catch_axes, sheet.names[0], "ofl", label="OFL", color="black", lw=0.8)
    catch_axes.set_ylim(0, None)
    label(catch_axes, x="Year", y="Catch (tonnes)", title="Catch")
    catch_axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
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


def _draw_scenario(axes: Axes, scenario: _Scenario, *, is_advised: bool) -> None:
    colour = style.VERMILION if is_advised else style.BLUE
    catch, ssb = scenario.catch, scenario.ssb
    axes.plot([catch, catch], [ssb.lower, ssb.upper], color=colour, lw=0.7, alpha=0.6)
    axes.plot(
        catch,
        ssb.value,
        "D" if is_advised else "o",
        color=colour,
        ms=5,
        zorder=4 if is_advised else 3,
        clip_on=False,
    )


def rules(figure: FigureBase, outcome: Outcome) -> None:
    """Draw the harvest rules' yield against their risks, above their SSB and landings by year."""
    trajectories = grouped(outcome.tables.get(("simulate", "trajectories"), []), "rule")
    if not trajectories:
        explain_empty(figure, outcome, "simulate")
        return
    (risk_axes, threshold_axes), (ssb_axes, landings_axes) = figure.subplots(2, 2)
    names = list(trajectories)
    if len(names) > len(_RULE_COLOURS):
        symbols, trigger_markers = _symbols_by_f_and_trigger(names)
    else:
        symbols = {
            name: _symbol(name, colour=number, marker=number) for number, name in enumerate(names)
        }
        trigger_markers = {}

    has_msy = any(row.quantity == "yield_ratio" and row.value is not None for row in outcome.rows)
    yield_quantity = "yield_ratio" if has_msy else "median_landings"
    _draw_rules(risk_axes, outcome, symbols, x="risk_prob3", y=yield_quantity)
    _draw_rules(threshold_axes, outcome, symbols, x="p_above_bthresh", y=yield_quantity)
    for trigger, marker in trigger_markers.items():  # these are only for the legend
        risk_axes.plot([], [], marker, color="black", fillstyle="none", label=trigger)
    _mark_objectives(risk_axes, "Highest yearly P(SSB < Blim)", objective=0.05, has_msy=has_msy)
    _mark_objectives(threshold_axes, "P(SSB > Bthresh)", objective=0.5, has_msy=has_msy)

    best = find_row(outcome.rows, "simulate", SELECTED, "rule")
    drawn = names[:_MOST_TRAJECTORIES]
    if best and len(names) > _MOST_TRAJECTORIES:
        drawn = [best.label]
    trajectories = {name: trajectories[name] for name in drawn}
    _draw_trajectories(ssb_axes, trajectories, quantity="ssb", title="SSB (tonnes)")
    _draw_trajectories(landings_axes, trajectories, quantity="landings", title="Landings (tonnes)")
    ssb_axes.legend(loc="upper right", frameon=True, edgecolor="none")
    figure.legend(*risk_axes.get_legend_handles_labels(), loc="outside right center")


def _symbol(legend: str, *, colour: int, marker: int) -> dict[str, Any]:
    """Return the plotting style of one rule. Once the colours run out, markers are left open."""
    return {
        "label": legend,
        "marker": style.marker(marker),
        "linestyle": "none",
        "color": _RULE_COLOURS[colour % len(_RULE_COLOURS)],
        "fillstyle": "full" if colour < len(_RULE_COLOURS) else "none",
    }


def _symbols_by_f_and_trigger(names: list[str]) -> tuple[dict[str, dict[str, Any]], dict[str, str]]:
    """Give rules named as fspr40-0.8btrg a colour for their F and a marker for their trigger.

    Return each rule's style, and each trigger's marker. The legend names each F only once.
    """
    f_numbers: dict[str, int] = {}
    trigger_numbers: dict[str, int] = {}
    symbols = {}
    for name in names:
        f_name, _, trigger = name.partition("-")
        legend = "" if f_name in f_numbers else f_name
        symbols[name] = _symbol(
            legend,
            colour=f_numbers.setdefault(f_name, len(f_numbers)),
            marker=trigger_numbers.setdefault(trigger, len(trigger_numbers)),
        )
    trigger_markers = {
        trigger: style.marker(number) for trigger, number in trigger_numbers.items() if trigger
    }
    return symbols, trigger_markers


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
    axes.set_xlim(0, min(max(right, 1.3 * objective), 1))
    axes.axvline(objective, **style.GUIDE_LINE)
    if has_msy:
        axes.axhline(0.95, **style.GUIDE_LINE)
    yield_title = "Yield / MSY" if has_msy else "Landings (tonnes)"
    label(axes, x=title, y=yield_title, title="Trade-off; the objectives are dotted")


def _draw_trajectories(
    axes: Axes, trajectories: dict[str, Table], *, quantity: str, title: str
) -> None:
    for number, (rule, records) in enumerate(trajectories.items()):
        fan(axes, column(records, "year"), records, quantity, number, legend=rule)
    axes.set_ylim(0, None)
    label(axes, x="Year", y=title, title="Median by rule; 50% and 90% bands for the first")
