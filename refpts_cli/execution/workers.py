"""Run many tasks in this process, in several, or on a Dask cluster."""

import gc
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeVar

from refpts_cli.errors import RefptsError, require_extra
from refpts_cli.execution import process
from refpts_cli.numerics.parallel import WORKER_KILLED, spread_by, then_free_memory
from refpts_cli.numerics.progress import Progress, shown_by

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

_SAME_VERSIONS_CURE = "install the same versions of Python, Dask and refpts here and on the cluster"

Item = TypeVar("Item")
Result = TypeVar("Result")


def _no_progress(count: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


@dataclass(frozen=True)
class Workers:
    """The place where tasks run, and the display of their progress."""

    submit: Callable[..., "Future[Any]"] | None = None  # if None, this process does the work
    progress: Progress = _no_progress
    are_local_processes: bool = False  # and so can read this computer's files

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Apply a function to each item, and return the results in the items' order."""
        if self.submit is None and len(items) == 1:  # so the task's own steps can be shown
            with shown_by(self.progress):
                return [function(items[0])]
        function = partial(then_free_memory, function)
        with self.progress(len(items)) as advance:
            if self.submit is None:
                results = []
                for item in items:
                    results.append(function(item))
                    advance()
                return results
            from concurrent.futures import as_completed

            futures = [self.submit(function, item) for item in items]
            for future in as_completed(futures):
                future.result()  # raises a task's exception without waiting for the others
                advance()
            return [future.result() for future in futures]

    def map_in_parts(
        self, function: Callable[[Item], Result], items: Sequence[Item]
    ) -> list[Result]:
        """Work on one item after another in this process, and hand their parts to the workers."""
        with shown_by(self.progress), spread_by(self.submit):
            return [function(item) for item in items]


@contextmanager
def start_workers(jobs: int, scheduler: str | None, progress: Progress) -> Iterator[Workers]:
    """Provide workers on the Dask scheduler at this address, or else in `jobs` processes.

    This never waits, so it can come before the input is read. Processes get ready meanwhile, and
    a cluster is contacted on first use.
    """
    if scheduler:
        with ExitStack() as stack:

            @cache
            def cluster() -> "Executor":
                return stack.enter_context(_cluster(scheduler))

            def submit(function: Callable[[Any], Any], item: Any) -> "Future[Any]":
                return cluster().submit(_on_one_thread, function, item)

            yield Workers(submit, progress)
    elif jobs > 1:
        with _processes(jobs) as executor:
            yield Workers(executor.submit, progress, are_local_processes=True)
    else:
        yield Workers(progress=progress)


@contextmanager
def _processes(count: int) -> Iterator["Executor"]:
    """Provide worker processes, and stop them all if the work fails or is interrupted."""
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    gc.freeze()  # A forked worker's collections would otherwise copy all the memory that it shares.
    context = multiprocessing.get_context(_start_method())
    executor = ProcessPoolExecutor(count, context, initializer=_prepare_worker)
    try:
        _start_processes(executor, count)
        yield executor
    except BaseException as error:
        for worker in multiprocessing.active_children():
            worker.terminate()
        if isinstance(error, BrokenExecutor):
            raise RefptsError(WORKER_KILLED) from None
        raise
    finally:
        executor.shutdown(cancel_futures=True)


def _start_method() -> str:
    """Return "fork" where that is safe, since a forked worker has nothing left to import.

    It is safe on Linux, as long as no other thread could be holding a lock. Polars keeps threads
    of its own, which Python does not count.
    """
    has_one_thread = threading.active_count() == 1 and "polars" not in sys.modules
    return "fork" if sys.platform == "linux" and has_one_thread else "spawn"


def _start_processes(executor: "Executor", count: int) -> None:
    # Only this process answers Ctrl-C. Workers inherit an ignored signal, so they are deaf to it
    # from the start.
    usual_handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        for _ in range(count):
            executor.submit(int)  # any trivial task makes the pool start one more process
    finally:
        signal.signal(signal.SIGINT, usual_handler)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    process.tune()
    import_module("refpts_cli.execution.runner")


@contextmanager
def _cluster(address: str) -> Iterator["Executor"]:
    """Provide the workers of a Dask cluster, once one has joined and the versions agree."""
    require_extra("distributed", "cluster", "--scheduler")
    from distributed import Client
    from distributed.versions import VersionMismatchWarning

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)  # It is an error below.
            client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise RefptsError(
            f"--scheduler {address}: no Dask scheduler answers ({error}); "
            "start one, or check the address"
        ) from None
    except Exception as error:  # Versions far apart fail in many ways, even as they greet.
        raise RefptsError(
            f"--scheduler {address}: its answer cannot be understood ({type(error).__name__}), so "
            f"it probably runs another version of Dask; {_SAME_VERSIONS_CURE}"
        ) from None
    with client:
        _require_same_versions(client.get_versions(), address)
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise RefptsError(
                f"--scheduler {address}: no worker joined within a minute; "
                "start one with `dask worker`"
            ) from None
        _require_same_versions(client.get_versions(), address)  # now with the workers'
        yield client.get_executor(pure=False)


def _require_same_versions(versions: Mapping[str, Any], address: str) -> None:
    """Refuse a cluster whose Dask or Python is not ours, as tasks cannot travel between versions.

    `versions` is what Dask's Client.get_versions returns.
    """

    def version(machine: Mapping[str, Any], package: str) -> str:
        text = str(machine.get("packages", {}).get(package))
        return ".".join(text.split(".")[:2]) if package == "python" else text

    machines = [("its scheduler", versions["scheduler"])]
    machines += [("a worker", worker) for worker in versions["workers"].values()]
    for role, machine in machines:
        for package in ("distributed", "dask", "python"):
            ours, theirs = version(versions["client"], package), version(machine, package)
            if ours != theirs:
                raise RefptsError(
                    f"--scheduler {address}: {role} has version {theirs} of {package}, and this "
                    f"computer has version {ours}; {_SAME_VERSIONS_CURE}"
                )


def _on_one_thread(function: Callable[[Any], Any], item: Any) -> Any:
    """Apply a function with linear algebra held to one thread.

    Several threads sum in another order, and the last digits would differ from a serial run's.
    """
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return function(item)
