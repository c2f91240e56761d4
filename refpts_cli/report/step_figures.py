"""The figures of fit-sr, blim, brp and fp05. Each draws one stock's outcome."""

import numpy as np
from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome
from refpts_cli.report import style
from refpts_cli.report.style import column, fan, grouped, label, line_style, mark
from refpts_cli.results.estimates import Estimate
from refpts_cli.results.rounding import rounded
from refpts_cli.results.rows import SELECTED, find, methods_in

F_AXIS = "F (per year)"
_MOST_BANDS = 3


def value_of(outcome: Outcome, step: str, method: str, quantity: str) -> float | None:
    row = find(outcome.rows, step, method, quantity)
    return row.value if row else None


def biomass_unit(outcome: Outcome) -> str:
    return "relative" if any(row.unit == "relative" for row in outcome.rows) else "tonnes"


def why_not(figure: FigureBase, outcome: Outcome, step: str) -> None:
    reason = next((row.note for row in outcome.rows if row.step == step and row.value is None), "")
    style.nothing(figure.subplots(), f"Nothing to draw: {reason}")


def recruitment(figure: FigureBase, outcome: Outcome) -> None:
    curves = grouped(outcome.tables.get(("fit-sr", "curves"), []), "model")
    if not curves:
        return why_not(figure, outcome, "fit-sr")
    residuals, choice = (
        grouped(outcome.tables["fit-sr", "residuals"], "model"),
        find(outcome.rows, "fit-sr", SELECTED, "model"),
    )
    chosen = choice.label if choice and choice.label in curves else next(iter(curves))
    main, side = figure.subplots(1, 2, width_ratios=(2.2, 1))
    for number, (model, records) in enumerate(curves.items()):
        ssb, look = column(records, "ssb"), line_style(number)
        main.plot(ssb, column(records, "recruits"), label=model, lw=2.2 if model == chosen else 1.2, **look)
        if model == chosen or len(curves) <= _MOST_BANDS:
            main.fill_between(
                ssb, column(records, "lower"), column(records, "upper"), color=look["color"], alpha=0.15, lw=0
            )
    pairs = residuals[chosen]
    main.scatter(column(pairs, "ssb"), column(pairs, "recruits"), s=10, color="black", zorder=3)
    main.set(xlim=(0, None), ylim=(0, 1.15 * column(pairs, "recruits").max()))
    years = ((f"{pair['year'] % 100:02d}", pair["ssb"], pair["recruits"]) for pair in pairs[::-1])
    style.name_points(main, years, fontsize=6.5, color="0.25", zorder=2)
    label(
        main,
        f"SSB ({biomass_unit(outcome)})",
        "Recruits (thousands)",
        "With 95% band; points by year of recruitment",
    )
    figure.legend(loc="outside lower center", ncols=4)
    side.bar(column(pairs, "year"), column(pairs, "residual"), color="0.35")
    label(side, "Year", "Log residual", "The chosen curve's residuals")


def limits(figure: FigureBase, outcome: Outcome) -> None:
    """The pairs with Blim and Bpa; and each method's Blim, with the one that is taken standing out."""
    chosen = find(outcome.rows, "blim", SELECTED, "blim")
    rows = [row for row in outcome.rows if (row.step, row.quantity) == ("blim", "blim")]
    found = {
        x["method"]: Estimate(x["value"], x["se"], x["lower"], x["upper"])
        for x in outcome.tables.get(("blim", "alternatives"), [])
    }
    found |= {row.method: row.estimate for row in rows if row.method not in (SELECTED, "auto")}
    found |= {chosen.label: chosen.estimate} if chosen and chosen.value else {}
    if not (found := {method: one for method, one in found.items() if one.exists}):
        return why_not(figure, outcome, "blim")
    pairs, unit = (
        next(iter(grouped(outcome.tables.get(("fit-sr", "residuals"), []), "model").values()), []),
        biomass_unit(outcome),
    )
    *before, axes = figure.subplots(1, 1 + bool(pairs), squeeze=False)[0]
    highest = max((*column(pairs, "ssb"), (chosen and chosen.value) or 0))
    right = 1.05 * max(highest, *(one.value for one in found.values() if one.value < 2 * highest or not pairs))
    for position, (method, one) in enumerate(found.items()):
        colour, marker = (style.VERMILION, "D") if chosen and method == chosen.label else (style.BLUE, "o")
        axes.plot([one.lower, one.upper], [position] * 2, color=colour)
        if one.value > right:
            axes.text(right, position, f"{rounded(one.value)} →", ha="right", va="bottom", fontsize=8)
        axes.plot(one.value, position, marker, color=colour, markerfacecolor=colour if marker == "D" else "white")
    axes.set_yticks(
        range(len(found)), [method + " (taken)" * bool(chosen and method == chosen.label) for method in found]
    )
    axes.set(xlim=(0, right), ylim=(len(found) - 0.5, -0.5))
    label(axes, f"Blim ({unit})", "", "By method, with 95% intervals")
    for main in before:
        main.scatter(column(pairs, "ssb"), column(pairs, "recruits"), s=10, color="black")
        main.set(xlim=(0, right), ylim=(0, None))
        mark(main, {name.capitalize(): value_of(outcome, "blim", SELECTED, name) for name in ("blim", "bpa")})
        label(main, f"SSB ({unit})", "Recruits (thousands)", "The limits among the pairs")


def equilibria(figure: FigureBase, outcome: Outcome) -> None:
    curves = grouped(outcome.tables.get(("brp", "curves"), []), "model")
    if not curves:
        return why_not(figure, outcome, "brp")
    choice = find(outcome.rows, "fit-sr", SELECTED, "model")
    chosen = choice.label if choice and choice.label in curves else next(iter(curves))
    names = {"F0.1": ("per-recruit", "f01"), "Fmax": ("per-recruit", "fmax"), "Fbrp": (SELECTED, "fbrp")}
    names |= {"Fmsy": (chosen, "fmsy"), "Flim": (chosen, "flim"), "Fcrash": (chosen, "fcrash")}
    f_points = {title: value_of(outcome, "brp", *key) for title, key in names.items()}
    bounded = np.nansum(column(curves[chosen], "ssb")) > 0
    panels = (
        {"yield": "Yield (tonnes)", "ssb": f"SSB ({biomass_unit(outcome)})"}
        if bounded
        else {"ypr": "Yield per recruit (kg)", "spr": "SSB per recruit (kg)"}
    )
    for axes, (name, title) in zip(figure.subplots(1, 2), panels.items(), strict=True):
        for number, (model, records) in enumerate(curves.items()):
            text = model if name in ("ssb", "spr") else None
            axes.plot(
                column(records, "f"),
                column(records, name),
                label=text,
                lw=2.2 if model == chosen else 1.2,
                **line_style(number),
            )
        top = np.nanmax(column(curves[chosen], name)) or 1
        axes.set(
            xlim=(0, min(curves[chosen][-1]["f"], 1.5 * (f_points["Fcrash"] or np.inf))),
            ylim=(0, top * (1.3 if len(curves) == 1 else 2.2)),
        )
        label(axes, F_AXIS, title, f"{title.partition(' (')[0]} at equilibrium")
        mark(axes, f_points)
    if bounded:
        mark(
            axes,
            {"Btrg": value_of(outcome, "brp", SELECTED, "btrg"), "Blim": value_of(outcome, "blim", SELECTED, "blim")},
            vertical=False,
        )
    figure.legend(loc="outside lower center", ncols=4)


def risk_and_yield(figure: FigureBase, outcome: Outcome) -> None:
    records = outcome.tables.get(("fp05", "profile"))
    if not records:
        return why_not(figure, outcome, "fp05")
    f, method = column(records, "f"), methods_in(outcome.rows, "fp05")[-1]
    points = {name.capitalize(): value_of(outcome, "fp05", method, name) for name in ("fp05", "fmmy", "fpa")}
    risk, yields, ssb = figure.subplots(1, 3)
    risk.plot(f, column(records, "risk"), ".-", color=style.VERMILION)
    risk.set_ylim(0, 1.02)
    mark(risk, {"5%": 0.05}, vertical=False)
    label(risk, F_AXIS, "P(SSB < Blim)", f"Risk ({method})")
    for axes, name, title in ((yields, "yield", "Yield"), (ssb, "ssb", "SSB")):
        fan(axes, f, records, name)
        axes.set_ylim(0, 1.9 * column(records, f"{name}_median").max() or 1)
        label(
            axes,
            F_AXIS,
            f"{title} ({biomass_unit(outcome) if name == 'ssb' else 'tonnes'})",
            f"{title}: median, 50% and 90%",
        )
    for axes in (risk, yields, ssb):
        axes.set_xlim(0, f[-1])
        mark(axes, points)
