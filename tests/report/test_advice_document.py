import io
import re

import docx
import pytest

from refpts_cli.execution.runner import Task
from refpts_cli.report.advice_blocks import AdviceContent
from refpts_cli.report.advice_document import advice_document, advice_section
from refpts_cli.report.blocks import Grid, Heading, Paragraph
from refpts_cli.report.summary import Summary
from refpts_cli.steps.catalogue import CHAIN
from tests.formats import samples
from tests.support import ROOT, STOCKS, load, refpts

AGREED = {
    "system": "ices",
    "advice__fmsy": 0.151,
    "advice__blim": 45678,
    "advice__bpa": 65432,
    "advice__btrigger": 887654,
}


def section_of(stock, suffix=".html", **keys):
    return advice_section(Task(load(stock, **keys), CHAIN, debug=True), suffix)


def blocks_of(stock, **keys):
    section = section_of(stock, **keys)
    summary = Summary(section.outcome.rows, section.stock.settings)
    return AdviceContent(section.outcome, summary).blocks()


def of_kind(blocks, kind):
    return [block for block in blocks if isinstance(block, kind)]


def test_the_sheet_is_in_icess_order_with_one_value_for_each_agreed_point():
    blocks = blocks_of("medium", **AGREED)
    assert [heading.text for heading in of_kind(blocks, Heading)] == [
        "Advice on fishing opportunities",
        "Stock development over time",
        "Catch scenarios",
        "Reference points in force",
    ]
    advice, status, *_ = of_kind(blocks, Paragraph)
    assert advice.text.startswith("When the MSY approach is applied, catches in 2027 should be")
    assert "is above FMSY." in status.text
    assert "is below MSY Btrigger, and above Bpa and Blim." in status.text
    assumptions, scenarios, points = of_kind(blocks, Grid)
    assert "Blim" not in [line[0] for line in assumptions.table.cells]
    assert scenarios.table.cells[0][0] == "MSY approach"
    assert [line[:3] for line in points.table.cells] == [
        ["MSY Btrigger", "887,654 t", "Agreed"],
        ["FMSY", "0.151", "Agreed"],
        ["Blim", "45,678 t", "Agreed"],
        ["Bpa", "65,432 t", "Agreed"],
    ]


def test_an_estimated_point_carries_its_warning_once():
    blocks = blocks_of("medium", blim__method="b0-fraction", blim__fraction=0.001)
    sources = {line[0]: line[2] for line in of_kind(blocks, Grid)[-1].table.cells}
    assert sources["Blim"].startswith("Estimated; see warning")
    assert sum("Blim lies" in one.text for one in of_kind(blocks, Paragraph)) == 1


def test_a_council_has_its_own_table():
    _, projection, points = of_kind(blocks_of("medium", system="pfmc"), Grid)
    assert projection.table.titles[:5] == ["Year", "OFL", "Buffer", "ABC", "ACL"]
    assert [line[0] for line in points.table.cells].count("Overfished level") == 1


def test_the_north_pacifics_seven_scenarios_keep_the_table_of_catch_limits():
    blocks = blocks_of("medium", system="npfmc", forecast__scenario="standard")
    _, limits, catch, *_ = of_kind(blocks, Grid)
    assert limits.table.titles[:3] == ["Year", "OFL", "ABC"] and len(catch.table.titles) == 8


def test_a_series_has_a_status_but_no_catch_advice():
    advice, status, *_ = of_kind(blocks_of("series", **AGREED), Paragraph)
    assert advice.text.startswith("There is no catch advice") and "MSY Btrigger" in status.text


def test_word_and_html_hold_the_same_table_and_keep_text_as_text():
    name = "<b>cod</b> & \x07{{7*7}}"
    sections = [section_of("medium", ".docx", name=name, **AGREED)]
    content = advice_document(sections, ".docx")
    assert content == advice_document(sections, ".docx")
    document = docx.Document(io.BytesIO(content))
    assert document.paragraphs[0].text == "<b>cod</b> &  {{7*7}}"
    assert len(document.inline_shapes) == 1
    html = advice_document(sections, ".html").decode()
    assert html.startswith("<!DOCTYPE html>") and "<b>" not in html
    first_line = "".join(cell.text for cell in document.tables[1].rows[1].cells)
    assert first_line.startswith("MSY approach") and first_line in re.sub(
        r"<[^>]+>|\n", "", html
    ).replace("&lt;", "<")


@pytest.mark.parametrize("call", [["-o", "r.pdf"], ["-o", "r.docx"], ["--advice", "-o", "r.xlsx"]])
def test_an_ending_that_is_not_written_is_refused(call, tmp_path):
    assert call[-1] in refpts("report", STOCKS / "medium", *call, code=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.real
def test_the_manuals_yearly_job_runs(tmp_path):
    page = (ROOT / "man/yearly-advice.md").read_text(encoding="utf-8")
    importing, *commands = re.findall(r"^refpts (.*plaice.*)$", page, re.MULTILINE)
    system, sections = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    (tmp_path / "ple4.RData").write_bytes(samples.rdata(ple4=samples.flstock()))
    refpts(*importing.split(), cwd=tmp_path)
    stock_file = tmp_path / "plaice/stock.toml"
    imported, _, _ = stock_file.read_text().partition("[advice]")
    stock_file.write_text(system + imported + sections)
    for command in commands:
        refpts(*command.split(), cwd=tmp_path)
    written = {path.name for path in tmp_path.iterdir()}
    assert written >= {"advice.docx", "scenarios.xlsx", "summary.csv", "plaice-flr.csv"}


def test_in_word_the_technical_basis_has_most_of_its_tables_width():
    keys = {"blim__method": "b0-fraction", "blim__fraction": 0.001}
    content = advice_document([section_of("medium", ".docx", **keys)], ".docx")
    widths = [column.width for column in docx.Document(io.BytesIO(content)).tables[-1].columns]
    assert widths[-1] > sum(widths) / 2
