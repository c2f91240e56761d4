"""A cluster of another version, which a stand-in for Dask's client reports."""

from contextlib import nullcontext
from unittest.mock import MagicMock

import pytest

from refpts_cli.errors import RefptsError
from refpts_cli.execution.workers import start_workers

OURS = {"python": "3.11.2.final.0", "dask": "2026.1.0", "distributed": "2026.1.0"}


def run_with(monkeypatch, client_class):
    monkeypatch.setattr("distributed.Client", client_class)
    with start_workers(1, "tcp://127.0.0.1:1", lambda _: nullcontext(lambda: None)) as workers:
        workers.submit(abs, -1)


def client_of(scheduler, worker):
    client = MagicMock()
    client.__exit__.return_value = False
    client.get_versions.return_value = {
        "client": {"packages": OURS},
        "scheduler": {"packages": OURS | scheduler},
        "workers": {"one": {"packages": OURS | worker}},
    }
    return client


@pytest.mark.parametrize(
    ("scheduler", "worker", "message"),
    [
        ({"distributed": "2024.5.0"}, {}, "scheduler has version 2024.5.0 of distributed"),
        ({}, {"python": "3.12.1.final.0"}, "worker has version 3.12 of python"),
    ],
)
def test_another_version_is_named(monkeypatch, scheduler, worker, message):
    with pytest.raises(RefptsError, match=message):
        run_with(monkeypatch, MagicMock(return_value=client_of(scheduler, worker)))


def test_another_patch_release_of_python_gets_the_task(monkeypatch):
    client = client_of({}, {"python": "3.11.9.final.0"})
    run_with(monkeypatch, MagicMock(return_value=client))
    client.get_executor().submit.assert_called_once()


def test_a_greeting_that_fails_points_to_the_versions(monkeypatch):
    with pytest.raises(RefptsError, match="another version of Dask"):
        run_with(monkeypatch, MagicMock(side_effect=KeyError("op")))
