"""The HTML report. Figures are embedded as images, so nothing in a stock's text can become markup."""

import base64
import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec
from jinja2 import Environment, PackageLoader, StrictUndefined

from refpts_cli import __version__
from refpts_cli.equilibrium.status import SCHEMES
from refpts_cli.execution.runner import Outcome, Task, attempt
from refpts_cli.report import summary
from refpts_cli.report.figures import FIGURES, figure_bytes
from refpts_cli.report.status_figure import zone_colours
from refpts_cli.results import SELECTED, Row, rounded
from refpts_cli.stock import Stock

# The official value that each point stands beside. ICES' Fmsy is the F that it advises, as Ftrg is.
_OFFICIAL = {
    "Blim": "blim",
    "Bpa": "bpa",
    "Btrigger": "btrigger",
    "Bmsy": "bmsy",
    "B0": "b0",
    "Fmsy": "fmsy",
    "Ftrg": "fmsy",
}
_OFFICIAL |= {"Flim": "flim", "Fp05": "fpa", "Fpa": "fpa", "MSY Btrigger": "btrigger"}
_SOURCES = "classify", "sources"


@dataclass
class Section:
    stock: Stock
    outcome: Outcome
    figures: dict[str, str] = field(default_factory=dict)  # base64 SVG, by step


def section(task: Task) -> Section:
    """One stock's results and figures."""
    steps = ("assess",) * (task.stock.observations is not None) + task.steps
    tables = (_SOURCES, *(table for step in steps for table in FIGURES[step].tables))
    outcome = attempt(replace(task, steps=steps, optional_tables=tables))
    if outcome.error:
        return Section(task.stock, outcome)
    drawn = [
        step
        for step, drawing in FIGURES.items()
        if step in steps and all(outcome.tables.get(table) for table in drawing.tables)
    ]
    figures = {step: base64.b64encode(figure_bytes(step, [outcome], ".svg")).decode() for step in drawn}
    return Section(task.stock, replace(outcome, tables={_SOURCES: outcome.tables.get(_SOURCES, [])}), figures)


def _flattened(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield prefix + key, json.dumps(value, ensure_ascii=False)


def _reasons(rows: list[Row]) -> list[tuple[str, str]]:
    """What lies behind each choice and each headline number, and why anything else does not exist."""
    titled = summary.headline(rows)
    curve = summary.chosen_curve(rows)
    more = [
        row
        for row in rows
        if row.step == "fit-sr"
        and row.method == curve
        and row.quantity in ("equation", "pairs", "boundary", "interval", "rho")
    ]
    more += [
        row
        for row in rows
        if row.step in ("brp", "fp05")
        and row.method != SELECTED
        and row.value is None
        and not row.estimate.label
        and not row.is_provenance
    ]
    more += [row for row in rows if row.quantity in ("basis", "iterations")]
    return [
        (title, row.note)
        for title, row in titled + [(f"{row.quantity} ({row.method})", row) for row in more]
        if row.note
    ]


def _context(part: Section) -> dict[str, Any]:
    rows, settings = part.outcome.rows, part.stock.settings
    found: dict[str, Any] = {
        "name": part.stock.name,
        "settings": settings,
        "error": part.outcome.error,
        "warnings": part.outcome.warnings,
    }
    if part.outcome.error:
        return found
    status, scheme = summary.latest_status(rows), summary.scheme_of(rows)
    official = {title: getattr(settings.advice, key) for title, key in _OFFICIAL.items()}
    points = [
        (
            title,
            summary.shown(row),
            summary.interval(row),
            row.unit,
            rounded(official.get(title.removesuffix(" (EqSim)"))),
        )
        for title, row in summary.headline(rows)
    ]
    return found | {
        "overview": summary.overview(rows),
        "scheme": scheme,
        "status": status,
        "colour": zone_colours(SCHEMES[scheme]).get(status["zone"].label, "#EEEEEE"),
        "points": points,
        "has_official": any(point[-1] for point in points),
        "figures": [(FIGURES[step].caption, image) for step, image in part.figures.items()],
        "reasons": _reasons(rows),
        "sources": part.outcome.tables[_SOURCES],
        "keys": list(_flattened(msgspec.to_builtins(settings))),
        "checksums": part.stock.checksums,
    }


def page(sections: list[Section], given: dict[str, str]) -> bytes:
    """`given` holds the checksums of the result tables that were given."""
    environment = Environment(
        loader=PackageLoader("refpts_cli.report", "."), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {"shown": summary.shown, "interval": summary.interval, "rounded": rounded}
    stocks = [_context(part) for part in sections]
    return environment.get_template("page.html").render(stocks=stocks, given=given, version=__version__).encode()
