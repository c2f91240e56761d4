"""Write to standard output and standard error."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from refpts_cli.errors import RefptsError

_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # the second is how Windows says it


def printable(text: str) -> str:
    """Return text as one line, without control characters, which could command a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def complain(kind: str, text: str) -> None:
    """Print one line to standard error, after its kind, such as "warning"."""
    print(f"{kind}: {printable(text)}", file=sys.stderr)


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
def progress_bar(count: int) -> Iterator[Callable[[], None]]:
    """Show a bar for several tasks on a terminal, and yield the function that advances it."""
    if count < 2 or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    with Progress(
        BarColumn(),
        MofNCompleteColumn(),
        TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as progress:
        task = progress.add_task("", total=count)
        yield lambda: progress.advance(task)
