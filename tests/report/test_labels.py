"""Labels in figures can be read, and belong to what they lie beside."""

import io
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.legend import Legend
from matplotlib.path import Path as Outline
from matplotlib.text import Text
from PIL import Image

from refpts_cli.execution import runner
from refpts_cli.report.figures import naming, style
from refpts_cli.report.figures.catalogue import FIGURES, figure_files
from refpts_cli.report.figures.ticks import TickMarks, name_ticks
from tests.support import load

SUMMARY = FIGURES["classify series"]


def outcome_for(key, stock):
    task = runner.Task(stock, (key.split()[0],), optional_tables=FIGURES[key].tables)
    return runner.perform(task)


def overlapping_labels(figure):
    """Return the pairs of texts that overlap, and any text that leaves the figure."""
    figure.finish()
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)

    def texts():
        for part in (figure, *figure.subfigs):
            yield from part.texts
        for legend in figure.findobj(Legend):
            yield from legend.get_texts()
        for axes in figure.axes:
            yield from (one for one in axes.get_children() if isinstance(one, Text))
            yield from (axes.xaxis.label, axes.yaxis.label)
            for marks in axes.findobj(TickMarks):
                yield from marks.labels()

    boxes = [
        (text.get_text(), Text.get_window_extent(text, renderer))
        for text in texts()
        if text.get_visible() and text.get_text()
    ]
    page = figure.bbox.padded(1)
    outside = [
        name for name, box in boxes if not (page.contains(*box.min) and page.contains(*box.max))
    ]
    return outside + [
        (a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)
    ]


def drawn_and_faults(key, stock):
    with style.house_style():
        figure = style.new_figure(FIGURES[key].height)
        FIGURES[key].draw(figure, outcome_for(key, stock))
        return figure, overlapping_labels(figure)


def faults_of_summary(stock):
    return drawn_and_faults("classify series", stock)[1]


@pytest.mark.parametrize("key", ["fit-sr", "blim alternatives", "brp", "fp05", "forecast"])
def test_no_labels_overlap_in_a_reports_figures(key):
    stock = load("medium", fp05__iterations=50, blim__resamples=20, forecast__tac=2e4)
    assert drawn_and_faults(key, stock)[1] == []


@pytest.mark.parametrize("system", ["wkref", "ices", "pfmc"])
def test_the_status_figure_names_its_zones_in_words_and_off_the_stocks_path(system):
    agreed = {
        "advice__blim": 6e4,
        "advice__bpa": 9e4,
        "advice__btrigger": 15e4,
        "advice__fmsy": 0.2,
    }
    keys = agreed if system == "ices" else {}
    stock = load("medium", system=system, fp05__iterations=50, blim__resamples=20, **keys)
    figure, faults = drawn_and_faults("classify", stock)
    (axes,) = figure.axes
    (path,) = [line for line in axes.lines if line.get_label() == "The stock, by year"]
    outline = Outline(axes.transData.transform(path.get_xydata()))
    zones = [text for text in axes.texts if text.get_style() == "italic"]
    assert faults == [] and len(zones) >= 3
    assert not any(outline.intersects_bbox(zone.get_window_extent(), False) for zone in zones)
    assert not any("-" in text.get_text() for text in (*zones, *figure.legends[0].get_texts()))


def test_long_titles_and_tick_names_stay_on_the_page():
    figure = style.new_figure(3)
    with style.house_style():
        for axes in figure.subplots(1, 3):
            style.label(axes, x="A long title " * 4, y="A long title " * 4, title="A title " * 9)
            axes.set_xlim(-0.5, 2.5)
            name_ticks(axes.xaxis, ["Ricker model", "Power model", "General spline"])
        assert overlapping_labels(figure) == []


def test_the_check_sees_an_overlap():
    figure = style.new_figure(3)
    axes = figure.subplots()
    axes.text(0.5, 0.5, "Blim")
    axes.text(0.51, 0.5, "Bpa")
    assert overlapping_labels(figure) == [("Blim", "Bpa")]


@pytest.mark.real
def test_no_labels_overlap_in_the_real_stocks_summaries(shared):
    folders = [path.parent for path in sorted(shared.glob("stocks/ices/*/stock.toml"))]
    keys = {"system": "ices", "fp05__iterations": 50, "blim__resamples": 20}
    faults = {folder.name: faults_of_summary(load(folder, **keys)) for folder in folders}
    assert len(faults) == 78
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize("vertical", [True, False])
def test_two_close_lines_have_their_names_on_their_outer_sides(vertical):
    figure = style.new_figure(3)
    axes = figure.subplots()
    axes.set(xlim=(0, 1), ylim=(0, 1))
    naming.mark(axes, {"Blim": 0.5, "Bpa": 0.51}, vertical=vertical)
    assert overlapping_labels(figure) == []
    blim, bpa = (
        text.get_window_extent().transformed(axes.transData.inverted()) for text in axes.texts
    )
    along = 0 if vertical else 1
    assert blim.max[along] <= 0.5 and bpa.min[along] >= 0.51


def test_the_names_of_close_lines_at_the_edge_stay_off_the_axis():
    figure = style.new_figure(3)
    axes = figure.subplots()
    axes.set(xlim=(0, 1), ylim=(0, 1))
    naming.mark(axes, {"Fp.05": 0.001, "Fpa": 0.01, "FMSY": 0.02})
    assert overlapping_labels(figure) == [] and len(axes.texts) == 3


@pytest.mark.parametrize("has_leaders", [True, False])
def test_the_names_of_crowded_points_do_not_overlap(has_leaders):
    figure = style.new_figure(3)
    axes = figure.subplots()
    axes.set(xlim=(0, 1), ylim=(0, 1))
    places = np.random.default_rng(1).normal(0.5, 0.08, (60, 2))
    named = [(f"p{number}", *place) for number, place in enumerate(places)]
    naming.name_points(axes, named, has_leaders=has_leaders)
    assert overlapping_labels(figure) == [] and len(axes.texts) > 8


def test_each_panel_can_be_saved_alone():
    outcome = outcome_for("classify series", load("series"))
    files = figure_files(SUMMARY, [outcome], Path("{stock}-{panel}.svg"))
    assert [path.name for path in files] == [f"example-series-{n}.svg" for n in (1, 2, 3, 4)]
    catch, _, _, ssb = files.values()
    assert b"Spawning-stock biomass" in ssb and b"Spawning-stock biomass" not in catch


def test_a_panel_saved_alone_is_no_larger_than_its_part_of_the_figure():
    outcome = outcome_for("classify series", load("series"))
    for content in figure_files(SUMMARY, [outcome], Path("{panel}.png")).values():
        inches = np.array(Image.open(io.BytesIO(content)).size) / 200
        assert inches == pytest.approx((style.WIDTH / 2, SUMMARY.height / 2), abs=0.5)


def test_a_panel_saved_alone_labels_the_axis_that_it_shares():
    with style.house_style():
        figure = style.new_figure(3)
        for axes in figure.subplots(1, 2, sharey=True):
            axes.set(ylim=(0, 7500), ylabel="Catch (tonnes)")
        _, second = style.rendered_panels(figure, ".svg")
    assert b"Catch (thousand tonnes)" in second and b"<!-- 6 -->" in second


def test_the_segmented_regression_breaks_at_blim():
    stock = load("medium", blim__method="segreg", blim__resamples=20)
    outcome = outcome_for("blim", stock)
    origin, corner, end = outcome.tables["blim", "regression"]
    blim = next(row.value for row in outcome.rows if row.quantity == "blim")
    assert (origin["recruits"], corner["ssb"]) == pytest.approx((0, blim))
    assert corner["recruits"] == pytest.approx(end["recruits"])
