"""One way to run many tasks: in this process, in several, or on a Dask cluster. Results keep the tasks' order."""

import signal
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

from refpts_cli.errors import RefptsError, require_extra
from refpts_cli.execution import process

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Item = TypeVar("Item")
Result = TypeVar("Result")
# Given the number of tasks, yields the function to call as each one ends.
Progress = Callable[[int], AbstractContextManager[Callable[[], None]]]


def _no_progress(count: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


@dataclass(frozen=True)
class Workers:
    submit: Callable[..., "Future[Any]"] | None = None  # without it, the work is done in this process
    progress: Progress = _no_progress

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        with self.progress(len(items)) as advance:
            if self.submit is None:
                return [(function(item), advance())[0] for item in items]
            from concurrent.futures import as_completed

            futures = [self.submit(function, item) for item in items]
            for future in as_completed(futures):
                future.result()
                advance()
            return [future.result() for future in futures]


@contextmanager
def start_workers(jobs: int, scheduler: str | None, progress: Progress) -> Iterator[Workers]:
    """Never waits, so it can precede reading the input: processes get ready meanwhile, and a cluster on first use."""
    if scheduler:
        with ExitStack() as stack:
            cluster = cache(lambda: stack.enter_context(_cluster(scheduler)))
            yield Workers(lambda function, item: cluster().submit(_on_one_thread, function, item), progress)
    elif jobs > 1:
        with _processes(jobs) as executor:
            yield Workers(executor.submit, progress)
    else:
        yield Workers(None, progress)


@contextmanager
def _processes(count: int) -> Iterator["Executor"]:
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    # Only this process answers Ctrl-C. Workers inherit an ignored signal, so they are deaf from the start.
    executor = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), initializer=_get_ready)
    try:
        handler = _ignore_ctrl_c()
        try:
            for _ in range(count):
                executor.submit(int)
        finally:
            signal.signal(signal.SIGINT, handler)
        yield executor
    except BaseException as error:
        for worker in multiprocessing.active_children():
            worker.terminate()
        if isinstance(error, BrokenExecutor):
            raise RefptsError("a worker process was killed, perhaps for lack of memory; try fewer --jobs") from None
        raise
    finally:
        executor.shutdown(cancel_futures=True)


def _ignore_ctrl_c() -> Any:
    return signal.signal(signal.SIGINT, signal.SIG_IGN)


def _get_ready() -> None:
    _ignore_ctrl_c()
    process.tune()
    import_module("refpts_cli.execution.runner")


@contextmanager
def _cluster(address: str) -> Iterator["Executor"]:
    require_extra("distributed", "cluster", "--scheduler")
    from distributed import Client

    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RefptsError(
            f"--scheduler {address}: no Dask scheduler answers ({error}); start one, or check the address"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise RefptsError(
                f"--scheduler {address}: no worker joined within a minute; start one with `dask worker`"
            ) from None
        yield client.get_executor(pure=False)


def _on_one_thread(function: Callable[[Any], Any], item: Any) -> Any:
    """Linear algebra on several threads sums in another order, and the last digits would differ from a serial run's."""
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return function(item)
