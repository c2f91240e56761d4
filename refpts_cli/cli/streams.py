"""Write to standard output and standard error."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext

from refpts_cli.errors import RefptsError
from refpts_cli.numerics.progress import Progress

_SECONDS_BEFORE_THE_CLOCK = 3
_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # the second is how Windows says it


def printable(text: str) -> str:
    """Return text as one line, without control characters, which could command a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def complain(kind: str, text: str) -> None:
    """Print one line to standard error, after its kind, such as "warning".

    On a terminal a long line folds between words. In a log it stays one line.
    """
    line = f"{kind}: {printable(text)}"
    if sys.stderr.isatty():
        from shutil import get_terminal_size
        from textwrap import fill

        width = get_terminal_size().columns
        line = fill(
            line, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    print(line, file=sys.stderr)


def complain_of_each(kind: str, texts: Iterable[str]) -> None:
    """Print several messages of one kind to standard error."""
    for text in texts:
        complain(kind, text)


def emit(content: bytes) -> None:
    """Write bytes to standard output. A reader that has gone away is no error."""
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    except OSError as error:
        # Without this, Python's last flush would fail in the same way, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno not in _CLOSED_PIPE:
            raise RefptsError(
                f"standard output cannot be written ({error.strerror}); check where it leads"
            ) from None


@contextmanager
def progress_display() -> Iterator[Progress]:
    """Show on a terminal that work is going on, and yield the maker of progress bars.

    Work that counts its steps gets a bar at once. Other work gets a clock after a while.
    """
    if not sys.stderr.isatty():
        yield lambda count: nullcontext(lambda: None)
        return
    from threading import Timer

    import rich.progress
    from rich.console import Console

    display = rich.progress.Progress(
        rich.progress.BarColumn(),
        rich.progress.TaskProgressColumn(),
        rich.progress.TimeElapsedColumn(),
        rich.progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    clock = display.add_task("", total=None)

    @contextmanager
    def bar(count: int) -> Iterator[Callable[[], None]]:
        task = display.add_task("", total=count)
        display.update(clock, visible=False)
        display.start()
        try:
            yield lambda: display.advance(task)
        finally:
            display.remove_task(task)
            display.update(clock, visible=True)

    timer = Timer(_SECONDS_BEFORE_THE_CLOCK, display.start)
    timer.start()
    try:
        yield bar
    finally:
        timer.cancel()
        timer.join()
        if display.live.is_started:
            display.stop()
