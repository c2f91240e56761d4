"""The SVG that a report embeds shows what was drawn, and nothing else."""

import gc
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from refpts_cli.report.figures.catalogue import image_of
from refpts_cli.report.figures.compact_svg import text_width

SVG = "{http://www.w3.org/2000/svg}"


def tree_of(draw):
    """Draw on a panel whose coordinates are points of a page that is 648 wide and 144 high."""

    def on_whole_page(figure, _):
        axes = figure.subplots()
        axes.set(xlim=(0, 648), ylim=(0, 144))
        axes.set_axis_off()
        figure.after_layout(lambda: axes.set_position((0, 0, 1, 1)))
        draw(axes)

    return ElementTree.fromstring(image_of(on_whole_page, None, height=2))


def style_of(element, tree):
    return re.search(rf"\.{element.get('class')}{{(.*?)}}", tree.find(f"{SVG}style").text)[1]


def test_a_line_keeps_its_place_its_gap_and_its_colour():
    x = [10, 20.26, np.nan, 40, 50]
    tree = tree_of(lambda axes: axes.plot(x, [4, 44, 0, 4, 14], color="#0072B2", alpha=0.2))
    (line,) = tree.findall(f"{SVG}g/{SVG}path")
    assert line.get("d") == "M10 140L20.3 100M40 140L50 130"
    assert style_of(line, tree).startswith("fill:none;stroke:#0072b233;")


def test_a_marker_is_defined_once_and_left_out_where_a_value_is_missing():
    tree = tree_of(lambda axes: axes.plot([10, 20, 30], [4, np.nan, 44], "o"))
    places = [(use.get("x"), use.get("y")) for use in tree.iter(f"{SVG}use")]
    assert places == [("10", "140"), ("30", "100")]
    assert len(tree.findall(f"{SVG}defs/{SVG}path")) == 1


def test_text_stays_text_and_is_anchored_where_it_is_aligned():
    tree = tree_of(lambda axes: axes.text(300, 44, "</text><script>&\x07", ha="right"))
    (text,) = tree.iter(f"{SVG}text")
    assert (text.text, text.get("x"), text.get("y")) == ("</text><script>& ", "300.0", "100.0")
    assert "text-anchor:end" in style_of(text, tree)


@pytest.mark.parametrize("text", ["SSB (thousand tonnes)", "1,000", "P(SSB < Blim)"])
def test_a_texts_width_is_near_matplotlibs(text):
    width, _, _ = text_to_path.get_text_width_height_descent(text, FontProperties(size=9), False)
    assert text_width(text, 9) == pytest.approx(width, rel=0.03)


def test_a_failed_figure_leaves_the_garbage_collector_running():
    with pytest.raises(ZeroDivisionError):
        tree_of(lambda _: 1 / 0)
    assert gc.isenabled()
