"""Work out the stocks' advice sheets, and write them as one HTML or Word file."""

from dataclasses import replace

import msgspec

from refpts_cli.execution.runner import Outcome, Task, attempt
from refpts_cli.report.advice_blocks import SUMMARY_FIGURE, AdviceContent, points_of
from refpts_cli.report.blocks import Block, Paragraph, Sheet
from refpts_cli.report.figures.catalogue import FIGURES, image_of
from refpts_cli.report.page import Section, can_forecast, templates
from refpts_cli.report.summary import Summary
from refpts_cli.steps.catalogue import CHAIN

WORD_SUFFIX = ".docx"


def advice_section(task: Task, suffix: str) -> Section:
    """Work out one stock's advice, and draw its summary for a file with this ending."""
    outcome = _advice_outcome(task)
    drawing = FIGURES[SUMMARY_FIGURE]
    if outcome.error or not all(outcome.tables.get(table) for table in drawing.tables):
        return Section(task.stock, outcome)
    image_suffix = ".png" if suffix == WORD_SUFFIX else ".svg"
    image = image_of(drawing.draw, outcome, height=drawing.height, suffix=image_suffix)
    return Section(task.stock, outcome, {SUMMARY_FIGURE: image})


def _advice_outcome(task: Task) -> Outcome:
    """Run the steps that the advice needs.

    Agreed reference points are not estimated again. If any in force is an estimate, the whole chain
    is run, since its steps hold the diagnostics of that estimate.
    """
    forecast = ("forecast",) if can_forecast(task.stock) else ()
    task = replace(task, optional_tables=FIGURES[SUMMARY_FIGURE].tables)
    if any(msgspec.structs.astuple(task.stock.settings.advice)):
        outcome = attempt(replace(task, steps=("classify", *forecast)))
        has_estimates = any(point.is_estimated for point in points_of(outcome).values())
        if not outcome.error and not has_estimates:
            return outcome
    return attempt(replace(task, steps=(*CHAIN, *forecast)))


def advice_document(sections: list[Section], suffix: str) -> bytes:
    """Return the stocks' advice sheets, for Word if the ending says so and otherwise as HTML."""
    sheets = []
    for section in sections:
        settings = section.stock.settings
        outcome = section.outcome
        blocks: list[Block] = [Paragraph(outcome.error, "warning")]
        if not outcome.error:
            blocks = AdviceContent(outcome, Summary(outcome.rows, settings)).blocks()
        subtitle = ". ".join(filter(None, (settings.species, settings.description)))
        sheets.append(Sheet(section.stock.name, subtitle, blocks, section.figures))
    if suffix == WORD_SUFFIX:
        from refpts_cli.report.word import word_bytes

        return word_bytes(sheets)
    return templates().get_template("advice.html").render(sheets=sheets).encode()
