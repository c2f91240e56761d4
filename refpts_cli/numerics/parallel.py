"""The independent parts of a computation. Whoever runs it decides where they are worked on."""

import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from refpts_cli.errors import RefptsError

if TYPE_CHECKING:
    from concurrent.futures import Future

WORKER_KILLED = "a worker process was killed, perhaps for lack of memory; try fewer --jobs"

Item = TypeVar("Item")
Result = TypeVar("Result")
Submit = Callable[..., "Future[Any]"]  # takes a function and an item

_submit: ContextVar[Submit | None] = ContextVar("submit", default=None)


@contextmanager
def spread_by(submit: Submit | None) -> Iterator[None]:
    """Hand the parts of the computations within this block to workers, or with None do not."""
    token = _submit.set(submit)
    try:
        yield
    finally:
        _submit.reset(token)


def then_free_memory(function: Callable[[Item], Result], item: Item) -> Result:
    """Apply a function, and free the arrays that it leaves behind, for the next item to reuse.

    The parts of an analysis or a forecast refer to one another, so only a collection frees them,
    and the command line seldom makes one. Collecting only the young objects is quick.
    """
    result = function(item)
    gc.collect(generation=1)
    return result


def as_done(
    function: Callable[[Item], Result], items: Sequence[Item]
) -> Iterator[tuple[Item, Result]]:
    """Yield each item with the function's result for it, in whatever order they are done."""
    function = partial(then_free_memory, function)
    submit = _submit.get()
    if submit is None:
        for item in items:
            yield item, function(item)
        return
    from concurrent.futures import BrokenExecutor, as_completed

    item_of = {}
    try:
        for item in items:
            item_of[submit(function, item)] = item
        for future in as_completed(item_of):
            yield item_of[future], future.result()
    except BrokenExecutor:
        raise RefptsError(WORKER_KILLED) from None
    except Exception:
        for future in item_of:
            future.cancel()
        raise
