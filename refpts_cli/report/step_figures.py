"""The figures of fit-sr, blim, brp, fp05, simulate and assess. Each draws one stock's outcome."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase

from refpts_cli.execution.runner import Outcome
from refpts_cli.report import style
from refpts_cli.report.style import column, fan, grouped, label, line_style, mark
from refpts_cli.results import SELECTED, Row, find, methods_in

_F = "Fbar (per year)"
_MOST_BANDS = 3
_MOST_TRAJECTORIES = 4


def value_of(outcome: Outcome, step: str, method: str, quantity: str) -> float | None:
    row = find(outcome.rows, step, method, quantity)
    return row.value if row else None


def biomass_unit(outcome: Outcome) -> str:
    return "relative" if any(row.unit == "relative" for row in outcome.rows) else "tonnes"


def _why_not(figure: FigureBase, outcome: Outcome, step: str) -> None:
    reason = next((row.note for row in outcome.rows if row.step == step and row.value is None), "")
    style.nothing(figure.subplots(), f"Nothing to draw: {reason}")


def recruitment(figure: FigureBase, outcome: Outcome) -> None:
    curves = grouped(outcome.tables.get(("fit-sr", "curves"), []), "model")
    if not curves:
        return _why_not(figure, outcome, "fit-sr")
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
    for pair in pairs:
        main.annotate(
            f"{pair['year'] % 100:02d}",
            (pair["ssb"], pair["recruits"]),
            xytext=(2, 2),
            textcoords="offset points",
            fontsize=6,
            color="0.3",
        )
    main.set(xlim=(0, None), ylim=(0, 1.15 * column(pairs, "recruits").max()))
    label(
        main,
        f"SSB ({biomass_unit(outcome)})",
        "Recruits (thousands)",
        "Curves with 95% bands; points by year of recruitment",
    )
    figure.legend(loc="outside lower center", ncols=4)
    side.bar(column(pairs, "year"), column(pairs, "residual"), color="0.35")
    label(side, "Year", "Log residual", "The chosen curve's residuals")


def limits(figure: FigureBase, outcome: Outcome) -> None:
    rows = [row for row in outcome.rows if row.step == "blim" and row.quantity == "blim" and row.method != "auto"]
    axes = figure.subplots()
    for position, row in enumerate(rows):
        colour, marker = (style.VERMILION, "D") if row.method == SELECTED else (style.BLUE, "o")
        if row.value is None:
            axes.text(
                0.01, position, f"none: {row.note[:90]}", transform=axes.get_yaxis_transform(), va="center", fontsize=8
            )
            continue
        axes.plot([row.estimate.lower, row.estimate.upper], [position] * 2, color=colour)
        axes.plot(row.value, position, marker, color=colour)
    axes.set_yticks(
        range(len(rows)), [f"selected: {row.label}" if row.method == SELECTED else row.method for row in rows]
    )
    axes.set(xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
    label(axes, f"Blim ({biomass_unit(outcome)})", "", "Blim by each method, with 95% intervals")


def equilibria(figure: FigureBase, outcome: Outcome) -> None:
    curves = grouped(outcome.tables.get(("brp", "curves"), []), "model")
    if not curves:
        return _why_not(figure, outcome, "brp")
    choice = find(outcome.rows, "fit-sr", SELECTED, "model")
    chosen = choice.label if choice and choice.label in curves else next(iter(curves))
    names = {"F0.1": ("per-recruit", "f01"), "Fmax": ("per-recruit", "fmax"), "Fbrp": (SELECTED, "fbrp")}
    names |= {"Fmsy": (chosen, "fmsy"), "Flim": (chosen, "flim"), "Fcrash": (chosen, "fcrash")}
    f_points = {title: value_of(outcome, "brp", *key) for title, key in names.items()}
    bounded = np.nansum(column(curves[chosen], "ssb")) > 0
    panels = (
        {"yield": "Yield (tonnes)", "ssb": "SSB (tonnes)"}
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
        axes.set(xlim=(0, curves[chosen][-1]["f"]), ylim=(0, top * (1.3 if len(curves) == 1 else 2.2)))
        label(axes, _F, title, f"{title.partition(' (')[0]} at equilibrium")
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
        return _why_not(figure, outcome, "fp05")
    f, method = column(records, "f"), methods_in(outcome.rows, "fp05")[-1]
    points = {name.capitalize(): value_of(outcome, "fp05", method, name) for name in ("fp05", "fmmy")}
    risk, yields, ssb = figure.subplots(1, 3)
    risk.plot(f, column(records, "risk"), ".-", color=style.VERMILION)
    risk.set_ylim(0, 1.02)
    mark(risk, {"5%": 0.05}, vertical=False)
    label(risk, _F, "P(SSB < Blim)", f"Risk ({method})")
    for axes, name, title in ((yields, "yield", "Yield"), (ssb, "ssb", "SSB")):
        fan(axes, f, records, name)
        axes.set_ylim(0, 1.9 * column(records, f"{name}_median").max() or 1)
        label(axes, _F, f"{title} (tonnes)", f"{title}: median, 50% and 90%")
    for axes in (risk, yields, ssb):
        axes.set_xlim(0, f[-1])
        mark(axes, points)


def rules(figure: FigureBase, outcome: Outcome) -> None:
    runs = grouped(outcome.tables.get(("simulate", "trajectories"), []), "rule")
    if not runs:
        return _why_not(figure, outcome, "simulate")
    (risk, threshold), (ssb, landings) = figure.subplots(2, 2)
    many, choice = len(runs) > 8, find(outcome.rows, "simulate", SELECTED, "rule")
    families, triggers = (list(dict.fromkeys(name.partition("-")[side] for name in runs)) for side in (0, 2))
    for number, name in enumerate(runs):
        family, _, trigger = name.partition("-")
        shade = families.index(family) if many else number
        look: dict[str, Any] = {
            "marker": style.MARKERS[(triggers.index(trigger) if many else number) % 8],
            "linestyle": "none",
        }
        look |= {"color": (*style.COLOURS, "black", "0.6")[shade % 8], "fillstyle": "full" if shade < 8 else "none"}
        y = value_of(outcome, "simulate", name, "yield_ratio" if _has_ratio(outcome.rows) else "median_landings")
        for axes, measure in ((risk, "risk_prob3"), (threshold, "p_above_bthresh")):
            named = axes is risk and (not many or name == next(own for own in runs if own.partition("-")[0] == family))
            axes.plot(
                *np.array([[value_of(outcome, "simulate", name, measure)], [y]], float),
                label=(family if many else name) * named,
                **look,
            )
    for trigger in filter(None, triggers if many else ()):
        risk.plot([], [], style.MARKERS[triggers.index(trigger) % 8], color="black", fillstyle="none", label=trigger)
    for axes, title, limit in ((risk, "Highest yearly P(SSB < Blim)", 0.05), (threshold, "P(SSB > Bthresh)", 0.5)):
        axes.axvline(limit, color="0.25", lw=0.7, linestyle=":")
        if _has_ratio(outcome.rows):
            axes.axhline(0.95, color="0.25", lw=0.7, linestyle=":")
        label(
            axes,
            title,
            "Yield / MSY" if _has_ratio(outcome.rows) else "Landings (tonnes)",
            "Trade-off; the objectives are dotted",
        )
    drawn = [choice.label] if choice and len(runs) > _MOST_TRAJECTORIES else list(runs)[:_MOST_TRAJECTORIES]
    _trajectories({"ssb": ssb, "landings": landings}, {name: runs[name] for name in drawn})
    figure.legend(*risk.get_legend_handles_labels(), loc="outside right center")


def _has_ratio(rows: list[Row]) -> bool:
    return any(row.quantity == "yield_ratio" and row.value is not None for row in rows)


def _trajectories(panels: dict[str, Axes], runs: dict[str, Any]) -> None:
    for name, axes in panels.items():
        for colour, (rule, records) in zip(style.COLOURS, runs.items(), strict=False):
            fan(axes, column(records, "year"), records, name, colour, rule)
        axes.set_ylim(0, None)
        label(axes, "Year", "SSB (tonnes)" if name == "ssb" else "Landings (tonnes)", "Median, 50% and 90%")
    panels["ssb"].legend(loc="lower right")


def assessment(figure: FigureBase, outcome: Outcome) -> None:
    fleets = grouped(outcome.tables.get(("assess", "residuals"), []), "fleet")
    top, bottom = figure.subfigures(2, 1, squeeze=False, height_ratios=(1, 1.1)).flat
    titles = {"ssb": "SSB (tonnes)", "fbar": _F, "recruits": "Recruits (thousands)", "catch": "Catch (tonnes)"}
    for axes, (quantity, title) in zip(top.subplots(2, 2, sharex=True).flat, titles.items(), strict=True):
        rows = [row for row in outcome.rows if row.step == "assess" and row.quantity == quantity]
        year, value, lower, upper = np.array([(row.year, row.value, row.lower, row.upper) for row in rows], float).T
        axes.fill_between(year, lower, upper, color=style.BLUE, alpha=0.2, lw=0)
        axes.plot(year, value, color=style.BLUE)
        axes.set_ylim(0, min(np.nanmax(upper), 1.8 * np.nanmax(value)))
        label(axes, "", title, "Estimates with 95% intervals" * (quantity == "ssb"))
    columns = min(len(fleets), 3)
    grid = bottom.subplots(-(-len(fleets) // columns), columns, squeeze=False).ravel()
    for axes, (fleet, records) in zip(grid, fleets.items(), strict=False):
        ages, residuals = column(records, "age"), column(records, "residual")
        ages = np.where(np.isnan(ages), np.nanmin(np.append(ages, 999)) - 1 if np.isfinite(ages).any() else 0, ages)
        for sign, look in ((1, {"color": style.BLUE}), (-1, {"facecolor": "none", "edgecolor": style.VERMILION})):
            own = sign * residuals > 0
            axes.scatter(column(records, "year")[own], ages[own], s=9 * np.abs(residuals[own]), lw=0.6, **look)
        axes.set_ylim(ages.min() - 0.7, ages.max() + 0.7)
        axes.yaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)
        label(axes, "Year", "Age", fleet[:30])
    for axes in grid[len(fleets) :]:
        axes.set_axis_off()
    bottom.suptitle(
        "Standardised residuals by area: filled above the fit, open below. Totals stand below the first age.",
        fontsize=9,
    )
