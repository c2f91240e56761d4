"""Write a figure as a small SVG, for embedding in a page.

A report holds seven figures or more for each stock. Matplotlib's own SVG repeats each mark's style,
gives coordinates to six decimals and measures every text anew. This renderer names each style once,
rounds to a tenth of a point, keeps text as text, and remembers the size of each character.
"""

from functools import cache
from itertools import groupby
from typing import Any
from xml.sax.saxutils import escape

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase, RendererBase
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Transform

from refpts_cli.report.wording import without_control_characters

# Verdana's letters are about as wide as those of DejaVu Sans, by which the figure is laid out.
_SHARED_STYLE = (
    "*{stroke-linejoin:round}text{font-family:'DejaVu Sans',Verdana,sans-serif;white-space:pre}"
)
# Each kind of segment's letter in SVG, and the number of vertices that it takes.
_SEGMENTS = {
    int(Path.MOVETO): ("M", 1),
    int(Path.LINETO): ("L", 1),
    int(Path.CURVE3): ("Q", 2),
    int(Path.CURVE4): ("C", 3),
}
_ANCHORS = {0.0: "start", 0.5: "middle", 1.0: "end"}  # by the share of the text that lies before
_SHARE_BEFORE_ANCHOR = {"center": 0.5, "right": 1.0, "top": 1.0}


@cache
def _character_size(character: str, weight: Any) -> tuple[float, float, float]:
    """Return a character's advance, and its reach above and below the baseline, in font sizes."""
    font = FontProperties(size=1, weight=weight)

    def measured(text: str) -> tuple[float, float, float]:
        return text_to_path.get_text_width_height_descent(text, font, ismath=False)

    _, height, descent = measured(character)
    advance = measured(f"|{character}|")[0] - measured("||")[0]
    return advance, height - descent, descent


def text_width(text: str, font_size: float, weight: Any = "normal") -> float:
    """Return the width in points of a text's longest line."""
    lines = text.split("\n")
    return font_size * max(sum(_character_size(one, weight)[0] for one in line) for line in lines)


def svg_bytes(figure: Figure) -> bytes:
    """Return the SVG file of a figure that is laid out, at 72 dots to the inch."""
    renderer = CompactRenderer(*figure.bbox.size)
    figure.draw(renderer)
    return renderer.document().encode()


class CompactRenderer(RendererBase):
    """Collects what matplotlib draws as SVG elements. It draws paths and text, but no images."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__()
        self._size = (width, height)
        self._flip = Affine2D().scale(1, -1).translate(0, height)
        self._elements: list[tuple[str, str]] = []  # each after the rectangle that clips it
        self._style_numbers: dict[str, int] = {}
        self._marker_numbers: dict[str, int] = {}

    def document(self) -> str:
        """Return the SVG of all that has been drawn."""
        styles = "".join(f".s{number}{{{style}}}" for style, number in self._style_numbers.items())
        definitions = [
            f'<path id="m{number}" {marker}/>' for marker, number in self._marker_numbers.items()
        ]
        clip_numbers: dict[str, int] = {}
        body = []
        for clip, elements in groupby(self._elements, key=lambda element: element[0]):
            content = "".join(element for _, element in elements)
            if clip:
                number = clip_numbers.setdefault(clip, len(clip_numbers))
                content = f'<g clip-path="url(#c{number})">{content}</g>'
            body.append(content)
        for clip, number in clip_numbers.items():
            definitions.append(f'<clipPath id="c{number}">{clip}</clipPath>')
        width, height = self._size
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:g}pt" height="{height:g}pt" '
            f'viewBox="0 0 {width:g} {height:g}"><style>{_SHARED_STYLE}{styles}</style>'
            f"<defs>{''.join(definitions)}</defs>{''.join(body)}</svg>"
        )

    def get_canvas_width_height(self) -> tuple[float, float]:
        """Return the figure's size in points."""
        return self._size

    def get_text_width_height_descent(
        self, s: str, prop: FontProperties, ismath: Any
    ) -> tuple[float, float, float]:
        """Return the size of one line of text in points, from that of its characters."""
        weight = prop.get_weight()
        advances, ascents, descents = zip(*(_character_size(one, weight) for one in s), strict=True)
        size = prop.get_size_in_points()
        return size * sum(advances), size * (max(ascents) + max(descents)), size * max(descents)

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None
    ) -> None:
        """Add a line or an area."""
        outline = _outline(path, transform + self._flip, may_simplify=rgbFace is None)
        if outline:
            self._add(gc, f'<path class="{self._paint(gc, rgbFace)}" d="{outline}"/>')

    def draw_markers(
        self,
        gc: GraphicsContextBase,
        marker_path: Path,
        marker_trans: Transform,
        path: Path,
        trans: Transform,
        rgbFace: Any = None,
    ) -> None:
        """Add one marker at each vertex of a path. Its shape is defined only once."""
        outline = _outline(marker_path, marker_trans + Affine2D().scale(1, -1), decimals=2)
        marker = f'class="{self._paint(gc, rgbFace)}" d="{outline}"'
        number = self._marker_numbers.setdefault(marker, len(self._marker_numbers))
        places = (trans + self._flip).transform(path.vertices)
        for x, y in places[np.isfinite(places).all(axis=1)].round(1).tolist():
            self._add(gc, f'<use href="#m{number}" x="{x:g}" y="{y:g}"/>')

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Text | None = None,
    ) -> None:
        """Add a line of text, anchored where it is aligned, in case the viewer's font differs."""
        size = prop.get_size_in_points()
        share = _share_before_anchor(mtext, angle)
        style = f"font-size:{size:g}px;fill:{to_hex(gc.get_rgb())};text-anchor:{_ANCHORS[share]}"
        style += f";font-weight:{prop.get_weight()};font-style:{prop.get_style()}"
        anchor_x = x + share * text_width(s, size, prop.get_weight())
        place = f'x="{anchor_x:.1f}" y="{y:.1f}"'
        if angle:
            place += f' transform="rotate({-angle:g} {x:.1f} {y:.1f})"'
        text = escape(without_control_characters(s))
        self._add(gc, f'<text class="{self._class_of(style)}" {place}>{text}</text>')

    def _add(self, gc: GraphicsContextBase, element: str) -> None:
        """Keep an element, with the rectangle that the context clips it to."""
        box = gc.get_clip_rectangle()
        clip = ""
        if box is not None:
            x, y, width, height = box.bounds
            top = self._size[1] - y - height
            clip = f'<rect x="{x:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height:.1f}"/>'
        self._elements.append((clip, element))

    def _class_of(self, style: str) -> str:
        return f"s{self._style_numbers.setdefault(style, len(self._style_numbers))}"

    def _paint(self, gc: GraphicsContextBase, fill: Any) -> str:
        """Return the name of the style with this fill, and with the context's stroke."""
        style = ["fill:none"]
        if fill is not None:
            style = [f"fill:{_colour(fill, gc)}"]
        if gc.get_linewidth() > 0:
            style.append(f"stroke:{_colour(gc.get_rgb(), gc)};stroke-width:{gc.get_linewidth():g}")
            _, dashes = gc.get_dashes()
            if dashes is not None:
                lengths = " ".join(f"{length:.3g}" for length in np.asarray(dashes))
                style.append(f"stroke-dasharray:{lengths}")
            if gc.get_capstyle() == "projecting":
                style.append("stroke-linecap:square")
        return self._class_of(";".join(style))


def _colour(colour: Any, gc: GraphicsContextBase) -> str:
    """Return a colour as CSS writes it, with the context's opacity if that is to override."""
    red, green, blue, *opacity = colour
    alpha = gc.get_alpha() if gc.get_forced_alpha() or not opacity else opacity[0]
    return "#" + "".join(f"{round(255 * part):02x}" for part in (red, green, blue, alpha))


def _share_before_anchor(text: Text | None, angle: float) -> float:
    """Return the share of a text's length that lies before the point to which it is aligned."""
    if text is None:  # one of several lines
        return 0.5
    is_aligned_along_itself = angle == 0 or text.get_rotation_mode() == "anchor"
    if angle == 90 and not is_aligned_along_itself:
        return _SHARE_BEFORE_ANCHOR.get(text.get_verticalalignment(), 0.0)
    return _SHARE_BEFORE_ANCHOR.get(text.get_horizontalalignment(), 0.0)


def _outline(
    path: Path, transform: Transform, *, may_simplify: bool = False, decimals: int = 1
) -> str:
    """Return a path as SVG's `d` attribute has it, with gaps where a vertex is missing."""
    cleaned = path.cleaned(
        transform, remove_nans=True, simplify=may_simplify and path.should_simplify, curves=True
    )
    vertices = np.asarray(cleaned.vertices).round(decimals).tolist()
    codes = np.asarray(cleaned.codes).tolist()
    parts = []
    position = 0
    while position < len(codes):
        letter, count = _SEGMENTS.get(codes[position], ("", 1))
        if letter:
            taken = vertices[position : position + count]
            parts.append(letter + " ".join(f"{x:g} {y:g}" for x, y in taken))
        elif codes[position] == Path.CLOSEPOLY:
            parts.append("z")
        position += count
    return "".join(parts)
