"""Standard output and standard error."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from refpts_cli.errors import RefptsError


def printable(text: str) -> str:
    """One line, without the control characters by which a file could command a terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def complain(kind: str, text: str) -> None:
    print(f"{kind}: {printable(text)}", file=sys.stderr)


def emit(content: bytes) -> None:
    """To standard output. A reader that has gone away is no error."""
    try:
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python's last flush would complain
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is how Windows says it
            raise RefptsError(f"standard output cannot be written ({error.strerror}); check where it leads") from None


@contextmanager
def progress_bar(count: int) -> Iterator[Callable[[], None]]:
    if count < 2 or not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    columns = BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("", total=count)
        yield lambda: progress.advance(task)
