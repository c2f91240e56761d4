"""Print aligned tables and lines of text on a terminal."""

from collections.abc import Collection, Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from refpts_cli.cli.streams import printable

_WIDE_GAP = 2  # spaces between columns
_NARROW_GAP = 1


def print_line(console: Console, text: str, style: str = "") -> None:
    """Print text as it is, with no markup and no control characters."""
    console.print(Text(printable(text), style=style))


def print_paragraph(console: Console, text: str, style: str = "") -> None:
    """Print text as `print_line` does, followed by an empty line."""
    console.print(Text(printable(text), style=style), "", sep="\n")


def print_grid(
    console: Console,
    titles: Sequence[str],
    lines: Iterable[Sequence[str]],
    left_aligned: Collection[int] = (0,),
) -> None:
    """Print a table without its empty columns. `left_aligned` holds positions of columns.

    No name or number is ever broken. If the table is too wide, first its titles fold between words,
    then its gaps narrow, and at last it runs past the edge.
    """
    cells = [[printable(cell) for cell in line] for line in lines]
    columns = [i for i in range(len(titles)) if any(line[i] for line in cells)]

    def fits(widths: dict[int, int]) -> bool:
        return sum(widths.values()) + _WIDE_GAP * (len(columns) - 1) <= console.width

    folded_widths = {}
    for i in columns:
        unbreakable = [*titles[i].split(), *(line[i] for line in cells)]
        folded_widths[i] = max(Text(text).cell_len for text in unbreakable)
    unfolded_widths = {i: max(folded_widths[i], len(titles[i])) for i in columns}
    widths = unfolded_widths if fits(unfolded_widths) else folded_widths
    gap = _WIDE_GAP if fits(widths) else _NARROW_GAP

    table = Table(box=None, header_style="bold", pad_edge=False, padding=(0, gap, 0, 0))
    for i in columns:
        table.add_column(
            Text(printable(titles[i])),
            justify="left" if i in left_aligned else "right",
            min_width=widths[i],
            max_width=widths[i],
        )
    for line in cells:
        table.add_row(*(Text(line[i]) for i in columns))
    usual_width = console.width
    console.width = max(usual_width, sum(widths.values()) + gap * len(columns))
    console.print(table, "")
    console.width = usual_width
