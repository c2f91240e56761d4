"""Print aligned tables and lines of text on a terminal."""

from collections.abc import Collection, Iterable, Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from refpts_cli.cli.streams import printable

_WIDE_GAP = 2  # spaces between columns
_NARROW_GAP = 1
_NARROWEST_SENTENCE = 28  # characters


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
    key_count: int = 1,
) -> None:
    """Print a table without its empty columns. `left_aligned` holds positions of columns.

    No name or number is ever broken. If the table is too wide, first its titles fold between words,
    then its gaps narrow, and then its sentences fold. At last it is printed in parts, each of which
    repeats the first `key_count` columns.
    """
    cells = [[printable(cell) for cell in line] for line in lines]
    columns = [i for i in range(len(titles)) if any(line[i] for line in cells)]

    def longest(texts: Iterable[str]) -> int:
        return max((Text(text).cell_len for text in texts), default=0)

    def spare_room(widths: Iterable[int], gap: int) -> int:
        return console.width + gap - sum(width + gap for width in widths)

    widths = {i: longest([*titles[i].split(), *(line[i] for line in cells)]) for i in columns}
    unfolded = {i: max(widths[i], len(titles[i])) for i in columns}
    if spare_room(unfolded.values(), _WIDE_GAP) >= 0:
        widths = unfolded
    gap = _WIDE_GAP if spare_room(widths.values(), _WIDE_GAP) >= 0 else _NARROW_GAP
    without_folding = dict(widths)
    for i in sorted(set(left_aligned) & set(columns), key=lambda i: -widths[i]):
        longest_word = longest(word for line in [titles, *cells] for word in line[i].split())
        that_fits = widths[i] + spare_room(widths.values(), gap)
        widths[i] = min(widths[i], max(that_fits, longest_word, _NARROWEST_SENTENCE))

    keys = [i for i in columns if i < key_count]
    parts = [list(keys)]
    for i in columns[len(keys) :]:
        if parts[-1] != keys and spare_room((widths[j] for j in [*parts[-1], i]), gap) < 0:
            parts.append(list(keys))
        parts[-1].append(i)

    for part in parts:
        for i in part:  # A folded column takes back the room that its part has to spare.
            room = max(spare_room((widths[j] for j in part), gap), 0)
            if i not in keys:
                widths[i] = min(widths[i] + room, without_folding[i])
        table = Table(box=None, header_style="bold", pad_edge=False, padding=(0, gap, 0, 0))
        for i in part:
            table.add_column(
                Text(printable(titles[i])),
                justify="left" if i in left_aligned else "right",
                min_width=widths[i],
                max_width=widths[i],
            )
        for line in cells:
            table.add_row(*(Text(line[i]) for i in part))
        usual_width = console.width
        console.width = max(usual_width, sum(widths[i] + gap for i in part))
        console.print(table, "")
        console.width = usual_width
