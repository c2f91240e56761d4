"""Labels in figures can be read, and belong to what they lie beside."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

from refpts_cli.execution import runner
from refpts_cli.report.figures import style
from refpts_cli.report.figures.catalogue import FIGURES, figure_files
from tests.support import load

SUMMARY = FIGURES["classify series"]


def outcome_for(key, stock):
    task = runner.Task(stock, (key.split()[0],), optional_tables=FIGURES[key].tables)
    return runner.perform(task)


def overlapping_labels(figure):
    """Return the pairs of texts that overlap, and any text that leaves the figure."""
    style.format_all_ticks(figure)
    figure.draw_without_rendering()
    texts = []
    for axes in figure.axes:
        texts += [*axes.texts, *(one for one in axes.get_children() if isinstance(one, Text))]
        if axes.get_legend():
            texts += axes.get_legend().get_texts()
        for axis, number in ((axes.xaxis, 0), (axes.yaxis, 1)):
            low, high = sorted(axis.get_view_interval())
            ticks = axis.get_ticklabels() if axes.axison else []
            texts += [tick for tick in ticks if low <= tick.get_position()[number] <= high]
            texts.append(axis.label)
    boxes = [
        (text.get_text(), Text.get_window_extent(text))
        for text in dict.fromkeys(texts)
        if text.get_visible() and text.get_text()
    ]
    page = figure.bbox.padded(1)
    outside = [
        name for name, box in boxes if not (page.contains(*box.min) and page.contains(*box.max))
    ]
    return outside + [
        (a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)
    ]


def faults_of_summary(stock):
    with style.house_style():
        figure = style.new_figure(SUMMARY.height)
        SUMMARY.draw(figure, outcome_for("classify series", stock))
        return overlapping_labels(figure)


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
    style.mark(axes, {"Blim": 0.5, "Bpa": 0.51}, vertical=vertical)
    assert overlapping_labels(figure) == []
    blim, bpa = (
        text.get_window_extent().transformed(axes.transData.inverted()) for text in axes.texts
    )
    along = 0 if vertical else 1
    assert blim.max[along] <= 0.5 and bpa.min[along] >= 0.51


@pytest.mark.parametrize("has_leaders", [True, False])
def test_the_names_of_crowded_points_do_not_overlap(has_leaders):
    figure = style.new_figure(3)
    axes = figure.subplots()
    axes.set(xlim=(0, 1), ylim=(0, 1))
    places = np.random.default_rng(1).normal(0.5, 0.08, (60, 2))
    named = [(f"p{number}", *place) for number, place in enumerate(places)]
    style.name_points(axes, named, has_leaders=has_leaders)
    assert len(axes.texts) > 8 and overlapping_labels(figure) == []


def test_each_panel_can_be_saved_alone():
    outcome = outcome_for("classify series", load("series"))
    files = figure_files(SUMMARY, [outcome], Path("{stock}-{panel}.svg"))
    assert [path.name for path in files] == [f"example-series-{n}.svg" for n in (1, 2, 3, 4)]
    catch, _, _, ssb = files.values()
    assert b"Spawning-stock biomass" in ssb and b"Spawning-stock biomass" not in catch


def test_the_segmented_regression_breaks_at_blim():
    stock = load("medium", blim__method="segreg", blim__resamples=20)
    outcome = outcome_for("blim", stock)
    origin, corner, end = outcome.tables["blim", "regression"]
    blim = next(row.value for row in outcome.rows if row.quantity == "blim")
    assert (origin["recruits"], corner["ssb"]) == pytest.approx((0, blim))
    assert corner["recruits"] == pytest.approx(end["recruits"])
