"""The file in which finished replicates are kept, so that an interrupted run can resume.

After a first line that marks the file, each line is one replicate in JSON. It carries a checksum
of all that its result depends on, so it is never taken for a replicate of other data or settings.
"""

import hashlib
import json
from pathlib import Path

import numpy as np

from refpts_cli import __version__
from refpts_cli.analysis.full_mse.design import Design
from refpts_cli.analysis.full_mse.replicate import Replicate
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.checksums import digest
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.operating_model import Trajectories
from refpts_cli.projection.population import REAL

_FIRST_LINE = b"refpts simulate checkpoint\n"
# Every other setting counts in the checksum, since each year's fit or forecast may read it. These
# act only through the design's numbers or the rule, or only on how the results are judged.
_SETTINGS_LEFT_OUT = (
    "name",
    "description",
    "data",
    "points",
    "advice",
    "blim",
    "fp05",
    "eqsim",
    "rules",
    "simulate",
)


def run_checksum(design: Design, rule: HarvestRule) -> str:
    """Return a checksum of all that the replicates of a rule depend on."""
    fit = design.fit
    numbers = digest((design, fit.structure.data))
    stock = design.stock
    advice = design.advice
    words = (
        fit.curve.name,
        stock.curves.curve.name,
        stock.at_age.fbar_weights,
        advice.first_intermediate,
        advice.later_intermediate,
    )
    options = [
        getattr(advice.settings, name)
        for name in advice.settings.__struct_fields__
        if name not in _SETTINGS_LEFT_OUT
    ]
    text = repr((__version__, numbers, words, options, stock.seed, [float(x) for x in rule]))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class Checkpoint:
    """A checkpoint file, which is created if there is none, and is only ever added to."""

    def __init__(self, path: Path) -> None:
        self._path = path
        try:
            if not path.exists() or (path.is_file() and path.stat().st_size == 0):
                self._append(_FIRST_LINE)
            is_checkpoint = path.is_file() and self._first_line() == _FIRST_LINE
        except OSError as error:
            raise self._unusable(error) from None
        if not is_checkpoint:
            raise RefptsError(
                f"simulate.checkpoint names {path}, which exists and is not a checkpoint file; "
                "choose another name"
            )

    def _first_line(self) -> bytes:
        with self._path.open("rb") as file:
            return file.read(len(_FIRST_LINE))

    def _unusable(self, error: OSError) -> RefptsError:
        return RefptsError(
            f"simulate.checkpoint names {self._path}, which cannot be used ({error.strerror}); "
            "check its folder"
        )

    def _append(self, content: bytes) -> None:
        try:
            with self._path.open("ab") as file:
                file.write(content)
        except OSError as error:
            raise self._unusable(error) from None

    def finished(self, checksum: str, years: int) -> dict[int, Replicate]:
        """Return a run's replicates by number. A line that was cut short is passed over."""
        replicates = {}
        with self._path.open("rb") as file:
            for line in file:
                try:
                    record = json.loads(line)
                    if record["run"] != checksum:
                        continue
                    values = [
                        np.array(record[name], REAL).reshape(years, 1, 1)
                        for name in Trajectories._fields
                    ]
                    replicate = Replicate(Trajectories(*values), int(record["failed_fits"]))
                    replicates[int(record["replicate"])] = replicate
                except (ValueError, KeyError, TypeError):
                    continue
        return replicates

    def add(self, checksum: str, number: int, replicate: Replicate) -> None:
        """Add a replicate. It begins a new line, in case the last one was cut short."""
        record = {"run": checksum, "replicate": number, "failed_fits": replicate.failed_fits}
        for name, values in replicate.trajectories._asdict().items():
            record[name] = values.ravel().tolist()
        self._append(b"\n" + json.dumps(record).encode())
