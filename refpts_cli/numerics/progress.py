"""How far a long computation has come. Whoever runs it decides whether and how that is shown."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
# A Progress takes the number of steps, and yields the function to call as each one ends.
Progress = Callable[[int], AbstractContextManager[Callable[[], None]]]

_display: ContextVar[Progress | None] = ContextVar("display", default=None)


@contextmanager
def shown_by(display: Progress | None) -> Iterator[None]:
    """Show the progress of the computations within this block, or with None hide it."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def steps(count: int) -> Iterator[Callable[[], None]]:
    """Yield the function to call as each of so many steps ends. Steps within them are not shown."""
    display = _display.get()
    if display is None or count < 2:
        yield lambda: None
        return
    with display(count) as advance, shown_by(None):
        yield advance


def counted(items: Sequence[Item]) -> Iterator[Item]:
    """Yield the items, each as one step."""
    with steps(len(items)) as advance:
        for item in items:
            yield item
            advance()
