"""The figures of fit-sr, blim, brp and fp05. Each draws one stock's outcome."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from refpts_cli.analysis.inputs.dependencies import EQSIM
from refpts_cli.execution.runner import Outcome, TableName
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.report.figures import style
from refpts_cli.report.figures.naming import mark, name_points
from refpts_cli.report.figures.style import F_AXIS, column, fan, grouped, label, line_style
from refpts_cli.report.figures.ticks import name_ticks
from refpts_cli.report.names import blim_method_name, capitalised, model_name
from refpts_cli.report.summary import Summary
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.labels import point_label
from refpts_cli.results.rounding import rounded
from refpts_cli.results.rows import SELECTED, Row, Table, find_row, methods_in
from refpts_cli.results.sentences import sentences

_BACKING = {"fc": "white", "ec": "none", "pad": 1}
_MOST_BANDS = 3  # with more curves, only the chosen one gets its band


def value_of(outcome: Outcome, step: str, method: str, quantity: str) -> float | None:
    """Return the value of the result row with these names, or None if there is none."""
    row = find_row(outcome.rows, step, method, quantity)
    return row.value if row else None


def biomass_unit(outcome: Outcome) -> str:
    """Return "tonnes", or "relative" for a stock whose SSB is an index."""
    return "relative" if any(row.unit == "relative" for row in outcome.rows) else "tonnes"


def explain_empty(figure: FigureBase, outcome: Outcome, step: str) -> None:
    """Fill a figure with the reason why the step's first empty row has no value."""
    notes = [row.note for row in outcome.rows if row.step == step and row.value is None]
    reason = notes[0] if notes else ""
    style.empty_panel(figure.subplots(), sentences("There is nothing to draw.", reason))


def groups_or_reason(
    figure: FigureBase, outcome: Outcome, table: TableName, *, by: str
) -> dict[Any, Table]:
    """Split a table by one column. If the table is empty, fill the figure with the reason."""
    groups = grouped(outcome.tables.get(table, []), by)
    if not groups:
        step, _ = table
        explain_empty(figure, outcome, step)
    return groups


def _chosen_among(curves: dict[str, Table], outcome: Outcome) -> str:
    """Return the model that the reference points use if it is drawn, or else the first."""
    for step in ("brp", "fit-sr"):
        choice = find_row(outcome.rows, step, SELECTED, "model")
        if choice and choice.label in curves:
            return choice.label
    return next(iter(curves))


def _curves_to_draw(figure: FigureBase, outcome: Outcome, step: str) -> dict[str, Table]:
    """Return a step's curves by model. If it has none, write the reason on the figure.

    A random walk is no function of SSB, so it is left out unless there is nothing else.
    """
    curves = groups_or_reason(figure, outcome, (step, "curves"), by="model")
    stationary = {
        model: records
        for model, records in curves.items()
        if model not in CURVES or CURVES[model].stationary
    }
    return stationary or curves


def _curve_style(number: int, *, is_chosen: bool) -> dict[str, Any]:
    return line_style(number) | {"lw": 2.2 if is_chosen else 1.2}


def recruitment(figure: FigureBase, outcome: Outcome) -> None:
    """Draw the stock-recruitment data with each model, and the selected model's residuals."""
    curves = _curves_to_draw(figure, outcome, "fit-sr")
    if not curves:
        return
    chosen = _chosen_among(curves, outcome)
    curve_axes, residual_axes = figure.subplots(1, 2, width_ratios=(2.2, 1))
    for number, (model, records) in enumerate(curves.items()):
        ssb = column(records, "ssb")
        line = _curve_style(number, is_chosen=model == chosen)
        curve_axes.plot(ssb, column(records, "recruits"), label=model_name(model), **line)
        if model == chosen or len(curves) <= _MOST_BANDS:
            lower, upper = column(records, "lower"), column(records, "upper")
            curve_axes.fill_between(ssb, lower, upper, color=line["color"], alpha=0.15, lw=0)

    pairs = grouped(outcome.tables["fit-sr", "residuals"], "model")[chosen]
    recruits = column(pairs, "recruits")
    curve_axes.scatter(column(pairs, "ssb"), recruits, s=10, color="black", zorder=3)
    curve_axes.set(xlim=(0, None), ylim=(0, 1.15 * recruits.max()))
    # The latest years come first, so that they get their names where room is short.
    years = [
        (f"{pair['year'] % 100:02d}", pair["ssb"], pair["recruits"]) for pair in reversed(pairs)
    ]
    label(
        curve_axes,
        x=f"SSB ({biomass_unit(outcome)})",
        y=style.RECRUITMENT_AXIS,
        title="Stock and recruitment, by year of recruitment, with the 95% interval",
    )
    style.legend_below(figure, curve_axes)
    style.bars(residual_axes, column(pairs, "year"), column(pairs, "residual"), color="0.35")
    label(residual_axes, x="Year", y="Log residual", title="Residuals of the selected model")
    name_points(curve_axes, years, fontsize=6.5, color="0.25", zorder=2)


def limits(figure: FigureBase, outcome: Outcome) -> None:
    """Draw Blim and Bpa among the stock-recruitment data, and the Blim of each method."""
    selected = find_row(outcome.rows, "blim", SELECTED, "blim")
    blims = _blim_by_method(outcome, selected)
    if not blims:
        explain_empty(figure, outcome, "blim")
        return
    pairs_by_curve = grouped(outcome.tables.get(("fit-sr", "residuals"), []), "model")
    pairs = next(iter(pairs_by_curve.values()), [])
    unit = biomass_unit(outcome)

    # Both panels end at one SSB. It takes in each method's Blim, unless that would dwarf the pairs.
    selected_blim = selected.value if selected and selected.value else 0
    highest = max([*column(pairs, "ssb"), selected_blim])
    in_view = [blim.value for blim in blims.values() if not pairs or blim.value < 2 * highest]
    right = 1.05 * max([highest, *in_view])

    if pairs:
        pair_axes, method_axes = figure.subplots(1, 2, width_ratios=(1.15, 1))
        pair_axes.scatter(column(pairs, "ssb"), column(pairs, "recruits"), s=10, color="black")
        line = outcome.tables.get(("blim", "regression"))
        if line:
            ssb, recruits = column(line, "ssb"), column(line, "recruits")
            pair_axes.plot(ssb, recruits, color=style.BLUE, label="Segmented regression")
            style.panel_legend(pair_axes)
        pair_axes.set(xlim=(0, right), ylim=(0, 1.15 * column(pairs, "recruits").max()))
        bpa = value_of(outcome, "blim", SELECTED, "bpa")
        mark(pair_axes, {"Blim": value_of(outcome, "blim", SELECTED, "blim"), "Bpa": bpa})
        title = "Stock and recruitment, with Blim and Bpa"
        label(pair_axes, x=f"SSB ({unit})", y=style.RECRUITMENT_AXIS, title=title)
    else:
        method_axes = figure.subplots()
    _draw_blim_by_method(method_axes, blims, selected.label if selected else None, right)
    label(method_axes, x=f"Blim ({unit})", y="", title="Blim by method, with 95% intervals")


def _blim_by_method(outcome: Outcome, selected: Row | None) -> dict[str, Estimate]:
    """Return each Blim that exists. A result row overrides the table of alternatives."""
    blims = {}
    for record in outcome.tables.get(("blim", "alternatives"), []):
        blims[record["method"]] = Estimate(
            record["value"], se=record["se"], lower=record["lower"], upper=record["upper"]
        )
    for row in outcome.rows:
        if row.step == "blim" and row.quantity == "blim" and row.method not in (SELECTED, "auto"):
            blims[row.method] = row.estimate
    if selected and selected.value:
        blims[selected.label] = selected.estimate
    return {method: blim for method, blim in blims.items() if blim.exists}


def _draw_blim_by_method(
    axes: Axes, blims: dict[str, Estimate], selected_method: str | None, right: float
) -> None:
    """Draw each method's Blim and its interval on a line of its own, up to the SSB `right`."""
    estimates = np.array([(blim.value, blim.lower, blim.upper) for blim in blims.values()])
    is_selected = np.array([method == selected_method for method in blims])
    style.estimates_by_line(axes, estimates, is_marked=is_selected)
    for position, blim in enumerate(blims.values()):
        if blim.value > right:
            text = f"{rounded(blim.value)} →"
            axes.text(right, position, text, ha="right", va="center", fontsize=8, bbox=_BACKING)
    names = [
        blim_method_name(method) + (" (selected)" if method == selected_method else "")
        for method in blims
    ]
    name_ticks(axes.yaxis, names)
    axes.set_xlim(0, right)


def equilibria(figure: FigureBase, outcome: Outcome) -> None:
    """Draw equilibrium yield and SSB against F; per recruit if the curve gives no equilibrium."""
    curves = _curves_to_draw(figure, outcome, "brp")
    if not curves:
        return
    chosen = _chosen_among(curves, outcome)
    summary = Summary(outcome.rows)
    titled = summary.title_of

    def target(quantity: str) -> float | None:
        """Return one of the framework's targets. ICES has none that are equilibria."""
        if summary.system.name == "ices":
            return None
        return value_of(outcome, "brp", SELECTED, quantity)

    f_points = {
        "F0.1": value_of(outcome, "brp", "per-recruit", "f01"),
        "Fmax": value_of(outcome, "brp", "per-recruit", "fmax"),
        titled("fbrp"): target("fbrp"),
        "FMSY": value_of(outcome, "brp", chosen, "fmsy"),
        "Flim": value_of(outcome, "brp", chosen, "flim"),
        "Fcrash": value_of(outcome, "brp", chosen, "fcrash"),
    }
    highest_f = curves[chosen][-1]["f"]
    if f_points["Fcrash"]:
        highest_f = min(highest_f, 1.5 * f_points["Fcrash"])

    def draw_panel(axes: Axes, quantity: str, *, title: str, unit: str) -> None:
        """Draw one quantity against F under each model, with the F reference points."""
        for number, (model, records) in enumerate(curves.items()):
            line = _curve_style(number, is_chosen=model == chosen)
            axes.plot(
                column(records, "f"), column(records, quantity), label=model_name(model), **line
            )
        peak = np.nanmax(column(curves[chosen], quantity)) or 1
        headroom = 1.3 if len(curves) == 1 else 2.2
        axes.set(xlim=(0, highest_f), ylim=(0, peak * headroom))
        label(axes, x=F_AXIS, y=f"{title} ({unit})", title=f"{title} at equilibrium")
        mark(axes, f_points)

    yield_axes, ssb_axes = figure.subplots(1, 2)
    has_equilibrium = np.nansum(column(curves[chosen], "ssb")) > 0
    if has_equilibrium:
        draw_panel(yield_axes, "yield", title="Yield", unit="tonnes")
        draw_panel(ssb_axes, "ssb", title="SSB", unit=biomass_unit(outcome))
        biomass_points = {
            titled("btrg"): target("btrg"),
            titled(summary.limit_name): value_of(outcome, "brp", SELECTED, "bthresh")
            if summary.system.catch_limits
            else value_of(outcome, "blim", SELECTED, "blim"),
        }
        mark(ssb_axes, biomass_points, vertical=False)
        style.legend_below(figure, ssb_axes)
    else:
        draw_panel(yield_axes, "ypr", title="Yield per recruit", unit="kg")
        draw_panel(ssb_axes, "spr", title="SSB per recruit", unit="kg")


def risk_and_yield(figure: FigureBase, outcome: Outcome) -> None:
    """Draw the long-term risk, yield and SSB of the stochastic projections against F."""
    records = outcome.tables.get(("fp05", "profile"))
    if not records:
        explain_empty(figure, outcome, "fp05")
        return
    f = column(records, "f")
    method = methods_in(outcome.rows, "fp05")[-1]
    risk_axes, yield_axes, ssb_axes = figure.subplots(1, 3)
    risk_axes.plot(f, column(records, "risk"), ".-", color=style.VERMILION)
    risk_axes.set_ylim(0, 1.02)
    title = "Long-term risk, by EqSim" if method == EQSIM else "Long-term risk at constant F"
    label(risk_axes, x=F_AXIS, y="P(SSB < Blim)", title=title)

    def draw_panel(axes: Axes, quantity: str, *, name: str, unit: str) -> None:
        """Draw the median of yield or of SSB against F, within its bands."""
        fan(axes, f, records, quantity)
        peak = column(records, f"{quantity}_p95").max()
        axes.set_ylim(0, 1 if peak == 0 else 1.05 * peak)
        label(
            axes,
            x=F_AXIS,
            y=f"{capitalised(name)} ({unit})",
            title=f"Median {name}, with 50% and 90% intervals",
        )

    draw_panel(yield_axes, "yield", name="yield", unit="tonnes")
    draw_panel(ssb_axes, "ssb", name="SSB", unit=biomass_unit(outcome))
    f_points = {
        capitalised(point_label(name)): value_of(outcome, "fp05", method, name)
        for name in ("fp05", "fmmy", "fpa")
    }
    # Fpa is found with the advice rule, and may lie beyond the constant Fs that were tried.
    highest_f = max(f[-1], 1.05 * (f_points["Fpa"] or 0))
    for axes in (risk_axes, yield_axes, ssb_axes):
        axes.set_xlim(0, highest_f)
        mark(axes, f_points)
    mark(risk_axes, {"5%": 0.05}, vertical=False)
