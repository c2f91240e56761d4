"""Write advice sheets as a Word document."""

import io
import zipfile
from collections.abc import Mapping, Sequence

import docx
from docx.document import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Cm, Pt, RGBColor
from docx.table import _Cell

from refpts_cli import __version__
from refpts_cli.report.blocks import Block, Grid, Heading, Paragraph, Picture, Sheet
from refpts_cli.report.wording import without_control_characters

_A4 = (Cm(21), Cm(29.7))
_MARGIN = Cm(2)
_TEXT_WIDTH = 17  # cm
_WARNING_COLOUR = RGBColor(0x8A, 0x2B, 0x00)
_SMALL_PRINT = Pt(8)
_CHARACTER_WIDTH = 0.17  # cm, in small print
_CELL_PADDING = 0.45  # cm
_NARROWEST_WORDS = 2.5  # cm


def word_bytes(sheets: Sequence[Sheet]) -> bytes:
    """Return a .docx file in which each stock's sheet begins a page."""
    document = _empty_document()
    for number, sheet in enumerate(sheets):
        title = document.add_heading(without_control_characters(sheet.title), level=0)
        title.paragraph_format.page_break_before = number > 0
        if sheet.subtitle:
            document.add_paragraph().add_run(
                without_control_characters(sheet.subtitle)
            ).italic = True
        for previous, block in zip([None, *sheet.blocks], sheet.blocks, strict=False):
            if isinstance(previous, Paragraph) and previous.role == "plain":
                document.paragraphs[-1].paragraph_format.keep_with_next = isinstance(block, Grid)
            _add_block(document, block, sheet.figures)
    content = io.BytesIO()
    document.save(content)
    return _without_dates(content)


def _empty_document() -> Document:
    """Return an A4 document with the sheet's margins, fonts and footer."""
    document = docx.Document()
    properties = document.core_properties
    properties.author = f"refpts {__version__}"
    properties.comments = ""
    page = document.sections[0]
    page.page_width, page.page_height = _A4
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = _MARGIN
    page.footer.paragraphs[0].add_run(f"Made with refpts {__version__}").font.size = _SMALL_PRINT
    normal = document.styles["Normal"]
    normal.font.name = "Arial"
    normal.font.size = Pt(10)
    normal.paragraph_format.space_before = Pt(4)
    normal.paragraph_format.space_after = Pt(4)
    normal.paragraph_format.line_spacing = 1
    document.styles["Heading 1"].paragraph_format.space_before = Pt(12)
    return document


def _add_block(document: Document, block: Block, figures: Mapping[str, bytes]) -> None:
    """Add a heading, a paragraph, a table or a picture to the end of the document."""
    if isinstance(block, Heading):
        document.add_heading(without_control_characters(block.text), level=1)
    elif isinstance(block, Paragraph):
        run = document.add_paragraph().add_run(without_control_characters(block.text))
        run.bold = block.role == "advice"
        if block.role == "warning":
            run.font.color.rgb = _WARNING_COLOUR
        if block.role == "quiet":
            run.font.size = _SMALL_PRINT
    elif isinstance(block, Grid):
        _add_grid(document, block)
    elif isinstance(block, Picture) and block.name in figures:
        document.add_picture(io.BytesIO(figures[block.name]), width=Cm(_TEXT_WIDTH))
        document.paragraphs[-1].paragraph_format.keep_with_next = True
        document.add_paragraph(without_control_characters(block.caption), style="Caption")


def _add_grid(document: Document, grid: Grid) -> None:
    """Add a table below its caption, and keep the two on one page."""
    caption = document.add_paragraph(without_control_characters(grid.caption), style="Caption")
    caption.paragraph_format.keep_with_next = True
    lines = [grid.table.titles, *grid.table.cells]
    table = document.add_table(rows=len(lines), cols=len(lines[0]), style="Table Grid")
    table.autofit = False
    widths = _column_widths(grid)
    for column, width in zip(table.columns, widths, strict=True):
        column.width = width
    for number, (row, line) in enumerate(zip(table.rows, lines, strict=True)):
        cells = row.cells
        for cell, width in zip(cells, widths, strict=True):
            cell.width = width  # Word uses the cells' widths, and LibreOffice the columns'.
        reason = grid.table.reasons.get(line[0]) if number else None
        if reason:
            cells[1].merge(cells[-1])
        for position, text in enumerate([line[0], reason] if reason else line):
            _fill_cell(
                cells[position],
                text,
                is_bold=number == 0 or line[0] == grid.marked_line,
                is_number=position > 0 and position not in grid.word_columns and not reason,
                keeps_with_next=number < len(lines) - 1,
            )


def _column_widths(grid: Grid) -> list[Cm]:
    """Give each column of numbers the width that it needs, and the rest to the longest text."""
    widths = []
    for position, title in enumerate(grid.table.titles):
        texts = [*title.split(), *(line[position] for line in grid.table.cells)]
        widths.append(_CHARACTER_WIDTH * max(map(len, texts), default=0) + _CELL_PADDING)
    widest_in_words = max((0, *grid.word_columns), key=lambda position: widths[position])
    for position in grid.word_columns:
        if position != widest_in_words:
            widths[position] = min(widths[position], _NARROWEST_WORDS)
    others = sum(widths) - widths[widest_in_words]
    widths[widest_in_words] = max(_TEXT_WIDTH - others, _NARROWEST_WORDS)
    return [Cm(_TEXT_WIDTH * width / sum(widths)) for width in widths]


def _fill_cell(
    cell: _Cell, text: str, *, is_bold: bool, is_number: bool, keeps_with_next: bool
) -> None:
    """Write a cell's text in small print. A number is aligned to the right."""
    paragraph = cell.paragraphs[0]
    layout = paragraph.paragraph_format
    layout.space_before = layout.space_after = Pt(1)
    layout.keep_with_next = keeps_with_next
    if is_number:
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    run = paragraph.add_run(without_control_characters(text))
    run.bold = is_bold
    run.font.size = _SMALL_PRINT


def _without_dates(archive: io.BytesIO) -> bytes:
    """Pack a zip file again without its times of writing, so that the same sheet repeats."""
    content = io.BytesIO()
    with zipfile.ZipFile(archive) as dated, zipfile.ZipFile(content, "w") as undated:
        for name in dated.namelist():
            undated.writestr(zipfile.ZipInfo(name), dated.read(name), zipfile.ZIP_DEFLATED)
    return content.getvalue()
