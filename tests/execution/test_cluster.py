import os
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest
from distributed import Client

from tests.support import REFPTS, STOCKS, refpts

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def test_a_cluster_that_loses_a_worker_gives_the_bytes_of_a_serial_run(tmp_path):
    """The workers start in an empty folder, where the call's relative paths lead nowhere."""
    contact, call = (
        tmp_path / "scheduler.json",
        ["simulate", "low", "medium", "high", "--rule", "grid", "--iterations", "1500"],
    )
    threaded = {**os.environ, "OPENBLAS_NUM_THREADS": "2"}
    with ExitStack() as stack:

        def start(command, **options):
            process = stack.enter_context(subprocess.Popen(command, **options))
            stack.callback(process.kill)
            return process

        def dask(*arguments):
            options = [
                "--host",
                "127.0.0.1",
                "--no-dashboard",
                "--dashboard-address",
                "127.0.0.1:0",
                "--scheduler-file",
                contact,
            ]
            return start(
                [sys.executable, "-m", "dask", *arguments, *options],
                cwd=tmp_path,
                env=threaded,
                stderr=subprocess.DEVNULL,
            )

        dask("scheduler", "--port", "0")
        workers = {
            name: dask("worker", "--no-nanny", "--nthreads", "1", "--name", name) for name in "ab"
        }
        client = stack.enter_context(Client(scheduler_file=str(contact), timeout=90))
        client.wait_for_workers(2, timeout=90)
        names = {
            address: worker["name"]
            for address, worker in client.scheduler_info()["workers"].items()
        }
        run = start(
            [*REFPTS, *call, "--scheduler", client.scheduler.address],
            cwd=STOCKS,
            stdout=subprocess.PIPE,
            text=True,
        )
        busy = wait_until(
            lambda: [address for address, tasks in client.processing().items() if tasks]
        )
        workers[names[busy[0]]].kill()
        output = run.communicate(timeout=200)[0]
        assert (run.returncode, len(client.scheduler_info()["workers"])) == (0, 1)
    assert output == refpts(*call, cwd=STOCKS).stdout
