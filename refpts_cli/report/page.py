"""Build the HTML report.

Figures are embedded as images, so nothing in a stock's text can become markup.
"""

import base64
import hashlib
import json
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec
from jinja2 import Environment, PackageLoader, StrictUndefined

from refpts_cli import __version__
from refpts_cli.analysis.management.systems import ALL_SCHEMES
from refpts_cli.data.stock import Stock
from refpts_cli.execution.runner import Outcome, Task, attempt
from refpts_cli.report import names, wording
from refpts_cli.report.advice_blocks import POINTS_TABLE, AdviceContent
from refpts_cli.report.advice_sheet import RULES_LEGEND, AdviceSheet, labelled_rules
from refpts_cli.report.figures import status_figure
from refpts_cli.report.figures.catalogue import FIGURES, REGRESSION, image_of
from refpts_cli.report.overview import overview_line, shared_titles
from refpts_cli.report.status_sentences import status_in_words
from refpts_cli.report.summary import Summary
from refpts_cli.results.labels import model_label
from refpts_cli.results.rows import methods_in
from refpts_cli.results.sentences import sentence
from refpts_cli.settings.key_tracking import with_keys
from refpts_cli.settings.stock_keys import Settings
from refpts_cli.settings.system_defaults import defaults_of

_FIGURES_SHOWN = (
    "classify series",
    "classify",
    "assess residuals",
    "assess one-step-ahead",
    "fit-sr",
    "blim alternatives",
    "brp",
    "fp05",
    "forecast",
)
_LOADER = PackageLoader("refpts_cli.report", "templates")
_TABLES_SHOWN = (
    POINTS_TABLE,
    ("classify", "sources"),
    ("fit-sr", "alternatives"),
    ("blim", "alternatives"),
)
_OVERVIEW_HEIGHT = 6.2  # inches
_COLOUR_WITHOUT_STATUS = "#DDDDDD"


@dataclass
class Section:
    """One stock's part of the report."""

    stock: Stock
    outcome: Outcome
    figures: dict[str, bytes] = field(default_factory=dict)  # image files, by their keys in FIGURES


def section(task: Task) -> Section:
    """Work out one stock's results, and draw the figures that it has the data for."""
    full_task = _with_every_step(task)
    drawings = {}
    tables = list(_TABLES_SHOWN)
    defaults = defaults_of(task.stock.settings)
    left_out = defaults.left_out_of_run
    if defaults.council:  # Its page compares no curves or Blim methods.
        tables = [POINTS_TABLE, ("classify", "sources")]
        left_out += ("blim", "brp")
    for name in [*_FIGURES_SHOWN, *_refits_asked_for(task.stock.settings)]:
        step = name.split()[0]
        if step in full_task.steps and step not in left_out:
            drawings[name] = FIGURES[name]
            tables += FIGURES[name].tables
    outcome = attempt(replace(full_task, optional_tables=tuple(tables)))
    if outcome.error:
        return Section(task.stock, outcome)

    if not Summary(outcome.rows).status:
        drawings.pop("classify", None)
    if not AdviceSheet(outcome.rows).year:
        drawings.pop("forecast", None)
    figures = {
        name: image_of(drawing.draw, outcome, height=drawing.height)
        for name, drawing in drawings.items()
        if all(outcome.tables.get(table) for table in drawing.tables if table != REGRESSION)
    }
    # The tables that only the figures needed stay behind, as a section may travel from a worker.
    tables_shown = {name: outcome.tables.get(name, []) for name in _TABLES_SHOWN}
    return Section(task.stock, replace(outcome, tables=tables_shown), figures)


def _refits_asked_for(settings: Settings) -> list[str]:
    """Return the figures of the assessment's refits, which take too long to make unasked."""
    options = settings.assessment
    if options is None:
        return []
    is_wanted = {
        "assess retrospective": options.peels > 0,
        "assess leave-one-out": options.leave_out,
        "assess jitter": options.jitter > 0,
    }
    return [name for name in is_wanted if is_wanted[name]]


def templates() -> Environment:
    """Return the HTML templates, which escape all text, with the filters that they use."""
    environment = Environment(
        loader=_LOADER, autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    environment.filters |= {
        "shown": wording.shown,
        "amount": wording.amount,
        "interval": wording.interval,
        "figure": wording.figure,
        "title_of": wording.title_of,
        "probability": wording.probability_in_words,
        "meaning_of": wording.meaning_of,
        "model_label": model_label,
        "model_name": names.model_name,
        "blim_method_name": names.blim_method_name,
        "rule_name": names.rule_name,
        "scheme_owner": names.scheme_owner,
        "dependencies": names.dependencies_in_words,
        "capitalised": names.capitalised,
        "sentence": sentence,
        "base64": lambda content: base64.b64encode(content).decode(),
    }
    environment.globals |= {
        "rules_legend": RULES_LEGEND,
        "version": __version__,
    }
    return environment


def page(sections: list[Section], given: dict[str, str]) -> bytes:
    """Return the whole report. `given` holds the checksums of the given result tables, by file."""
    environment = templates()
    stocks = [_template_values(stock_section) for stock_section in sections]
    summaries = [stock["summary"] for stock in stocks if not stock["error"]]
    overview_image = b""
    if len(stocks) > 1:
        overview_image = image_of(status_figure.overview, summaries, height=_OVERVIEW_HEIGHT)
    # The page's content security policy lets only the script with this hash run.
    script, _, _ = _LOADER.get_source(environment, "sorting.js")
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    html = environment.get_template("page.html").render(
        stocks=stocks,
        given=given,
        titles=shared_titles(summaries),
        image=overview_image,
        script=script,
        script_hash=script_hash,
    )
    return html.encode()


def can_forecast(stock: Stock) -> bool:
    """Return whether a stock has data at age by year, which a forecast starts from."""
    has_no_years = stock.series is not None and stock.series.years.size == 0
    return stock.has_ages and not has_no_years


def _with_every_step(task: Task) -> Task:
    """Add the assessment, the harvest rules and the forecast, if the stock has data for them."""
    stock = task.stock
    if not can_forecast(stock):
        return task
    is_council = defaults_of(stock.settings).council is not None
    if stock.settings.simulate.rule is None and not is_council:
        settings = with_keys(stock.settings, {"simulate.rule": _default_rules(stock.settings)})
        stock = replace(stock, settings=settings)
    steps = list(task.steps)
    if stock.observations is not None:
        steps.insert(0, "assess")
    steps.append("forecast")
    # The simulation comes last, so that a warning which also bears on the advice is not its own.
    if not is_council and not any(placed.row.step == "simulate" for placed in task.given):
        steps.append("simulate")
    return replace(task, stock=stock, steps=tuple(steps))


def _default_rules(settings: Settings) -> list[str]:
    """Return the usual harvest rules, the system's own first, and then the stock file's.

    The rule at the equilibrium FMSY is left out where the advice has another FMSY.
    """
    rules = [settings.system, "wkref"]
    if settings.advice.fmsy or defaults_of(settings).follows_eqsim:
        return [*rules, "ices", "nz", *settings.rules]
    return [*rules, "nz", "fmsy-0.8btrg", *settings.rules]


def _template_values(stock_section: Section) -> dict[str, Any]:
    """Return what the templates know as `stock`."""
    stock = stock_section.stock
    outcome = stock_section.outcome
    values = {"name": stock.name, "settings": stock.settings, "error": outcome.error}
    if outcome.error:
        return values | {"warnings": outcome.warnings}
    summary = Summary(outcome.rows, stock.settings)
    zone = summary.status["zone"].label if summary.status else ""
    zone_colours = status_figure.zone_colours(ALL_SCHEMES[summary.scheme])
    projections = methods_in(outcome.rows, "fp05")
    assessment_models = methods_in(outcome.rows, "assess")
    return values | {
        "advice": AdviceContent(outcome, summary),
        "summary": summary,
        "sheet": AdviceSheet(outcome.rows),
        "status": status_in_words(summary),
        "is_status_estimated": ALL_SCHEMES[summary.scheme].point_set != "in-force",
        "f_point": ALL_SCHEMES[summary.scheme].f_point,
        "overview": overview_line(summary),
        "rules": labelled_rules(outcome.rows),
        "projection": projections[-1] if projections else "",
        "model": assessment_models[0] if assessment_models else "",
        "colour": zone_colours.get(zone, _COLOUR_WITHOUT_STATUS),
        "figures": stock_section.figures,
        "sources": outcome.tables["classify", "sources"],
        "curves": outcome.tables["fit-sr", "alternatives"],
        "limits": outcome.tables["blim", "alternatives"],
        "every_key": list(_flattened(msgspec.to_builtins(stock.settings))),
        "checksums": stock.checksums,
    }


def _flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each dotted key that has a value, with that value as JSON."""
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield prefix + key, json.dumps(value, ensure_ascii=False)
