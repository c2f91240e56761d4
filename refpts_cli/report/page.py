"""The HTML report. Figures are embedded as images, so nothing in a stock's text can become markup."""

import base64
import hashlib
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import msgspec
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import FigureBase

from refpts_cli import __version__
from refpts_cli.data.stock import Stock
from refpts_cli.equilibrium.status_schemes import SCHEMES
from refpts_cli.execution.runner import Outcome, Task, attempt
from refpts_cli.report import status_figure, style, wording
from refpts_cli.report.advice_sheet import RULES_KEY, AdviceSheet, rules_side_by_side
from refpts_cli.report.figures import FIGURES
from refpts_cli.report.summary import Summary, shared_titles
from refpts_cli.results.rows import methods_in
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.key_tracking import changed

_DRAWN = ("classify series", "classify", "assess residuals", "fit-sr", "blim alternatives", "brp", "fp05", "forecast")
_LISTED = (("classify", "sources"), ("fit-sr", "alternatives"), ("blim", "alternatives"))


@dataclass
class Section:
    stock: Stock
    outcome: Outcome
    figures: dict[str, str] = field(default_factory=dict)  # base64 SVG, by its key in FIGURES


def _image(draw: Callable[[FigureBase], None], height: float) -> str:
    with style.house_style(keeps_text=True):
        draw(figure := style.new_figure(height))
        return base64.b64encode(style.rendered([figure], ".svg")).decode()


def _with_every_step(task: Task) -> Task:
    """Unless the user names rules, the usual ones and the stock file's own are tried."""
    stock, settings = task.stock, task.stock.settings
    if not stock.has_ages or (stock.series is not None and not stock.series.years.size):
        return task
    if settings.simulate.rule is None:
        official = ["ices"] * bool(settings.advice.fmsy or settings.system == "ices")
        rules = [settings.system, "wkref", *official, "nz", "fmsy-0.8btrg", *settings.rules]
        stock = replace(stock, settings=changed(settings, {"simulate.rule": rules}))
    is_simulated = any(placed.row.step == "simulate" for placed in task.given)
    steps = (
        *["assess"] * (stock.observations is not None),
        *task.steps,
        *["simulate"] * (not is_simulated),
        "forecast",
    )
    return replace(task, stock=stock, steps=steps)


def section(task: Task) -> Section:
    """One stock's results and figures."""
    whole = _with_every_step(task)
    drawings = {name: FIGURES[name] for name in _DRAWN if name.split()[0] in whole.steps}
    tables = (*_LISTED, *(table for drawing in drawings.values() for table in drawing.tables))
    if (outcome := attempt(replace(whole, optional_tables=tables))).error:
        return Section(task.stock, outcome)
    lacking = {"classify": not Summary(outcome.rows).status, "forecast": not AdviceSheet(outcome.rows).year}
    figures = {
        name: _image(partial(drawing.draw, outcome=outcome), drawing.height)  # type: ignore[call-arg]
        for name, drawing in drawings.items()
        if all(outcome.tables.get(table) for table in drawing.tables) and not lacking.get(name)
    }
    return Section(
        task.stock, replace(outcome, tables={name: outcome.tables.get(name, []) for name in _LISTED}), figures
    )


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield prefix + key, json.dumps(value, ensure_ascii=False)


def _context(part: Section) -> dict[str, Any]:
    outcome, settings = part.outcome, part.stock.settings
    found = {"name": part.stock.name, "settings": settings, "error": outcome.error, "warnings": outcome.warnings}
    if outcome.error:
        return found
    summary, (sources, curves, limits) = Summary(outcome.rows, settings), (outcome.tables[name] for name in _LISTED)
    zone = summary.status["zone"].label if summary.status else ""
    shown_doubts = {row.quantity for _, row in summary.doubts}
    return found | {
        "warnings": [
            warning
            for warning in outcome.warnings
            if not (warning.code is WarningCode.DIAGNOSTIC and warning.subject in shown_doubts)
        ],
        "summary": summary,
        "sheet": AdviceSheet(outcome.rows),
        "rules": rules_side_by_side(outcome.rows),
        "projection": next(iter(methods_in(outcome.rows, "fp05")[::-1]), ""),
        "model": next(iter(methods_in(outcome.rows, "assess")), ""),
        "colour": status_figure.zone_colours(SCHEMES[summary.scheme]).get(zone, "#DDDDDD"),
        "figures": part.figures,
        "sources": sources,
        "curves": curves,
        "limits": limits,
        "every_key": list(_flattened(msgspec.to_builtins(settings))),
        "checksums": part.stock.checksums,
    }


def page(sections: list[Section], given: dict[str, str]) -> bytes:
    """`given` holds the checksums of the result tables that were given."""
    loader = PackageLoader("refpts_cli.report", "templates")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters |= {
        name: getattr(wording, name) for name in ("shown", "amount", "interval", "figure", "title_of")
    }
    environment.globals |= {"terms": wording.TERMS, "rules_key": RULES_KEY, "version": __version__, "given": given}
    stocks = list(map(_context, sections))
    summaries = [stock["summary"] for stock in stocks if not stock["error"]]
    script = loader.get_source(environment, "sorting.js")[0]
    overview = {
        "titles": shared_titles(summaries),
        "image": _image(partial(status_figure.of_many, summaries=summaries), 6.2) if len(stocks) > 1 else "",
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return environment.get_template("page.html").render(stocks=stocks, **overview).encode()
