"""In each step alone, a key on the command line changes a result or is named in a warning.

A step may use a result without its own output moving: an Fp05 that does not cap the target, or a
Blim that no simulated stock falls below. A key of such a result must then change that result.
"""

from functools import cache

import pytest

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.assessment.state_space.fit import StateSpace
from refpts_cli.errors import RefptsError
from refpts_cli.execution import runner
from refpts_cli.formats.result_table.row_writer import RowWriter
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.key_tracking import mark_of
from refpts_cli.steps.catalogue import CHAIN, STEPS
from tests.analysis.inputs.test_every_key import KEYS, OTHER_TABLE, VALUES
from tests.support import load

QUICK = {
    "fp05.iterations": 40,
    "fp05.years": 55,
    "simulate.iterations": 20,
    "simulate.years": 20,
    "forecast.iterations": 20,
}
# test_every_key.py tries the keys that describe the data, which every step reads alike.
CHOICES = [
    key
    for key in KEYS
    if not {Kind.DATA, Kind.DATA_FILES} & set(mark_of(".".join(key.split(".")[:2])).kinds)
    and VALUES[key] is not OTHER_TABLE
    and key.count(".") < 2
]
CALLS = [
    (stock, step)
    for stock in ("medium", "state-space")
    for step in STEPS
    if step != "assess" or stock == "state-space"
]


@pytest.fixture(scope="module", autouse=True)
def each_assessment_is_fitted_once():
    fits = {}
    fit = StateSpace.fit

    def remembered(model, curve):
        key = curve, model.options.bend if curve == "bent-hyperbola" else None
        if key not in fits:
            fits[key] = fit(model, curve)
        return fits[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(StateSpace, "fit", remembered)
        yield


def outcome(stock, steps, keys):
    """Return the steps' results, and the subjects of its warnings."""
    found = runner.perform(runner.Task(load(stock, **QUICK | keys), steps))
    rows = [row for row in found.rows if not row.is_provenance]
    results = [row for row in rows if not row.quantity.startswith("option.")]
    return results, {warning.subject for warning in found.warnings}


def value_of(stock, key):
    """Return a value that is not the stock's default."""
    if key == "brp.forecast":
        return stock == "medium"
    return VALUES[key]


@cache
def chain_results(stock, key=None):
    keys = {"blim.method": "all"} | ({key: VALUES[key]} if key else {})
    results, _ = outcome(stock, CHAIN, keys)
    return results


def changes_the_chain(stock, key):
    is_only_reported = Kind.EXTRA_POINTS in mark_of(key).kinds
    return not is_only_reported and chain_results(stock, key) != chain_results(stock)


def keys_read_by(stock, step):
    analysis = StockAnalysis(load(stock, **QUICK), steps=(step,))
    STEPS[step].rows(analysis, RowWriter(stock, step))
    return analysis.inputs.log.keys_read


@pytest.mark.real
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(("stock", "step"), CALLS)
def test_a_key_changes_a_steps_results_or_is_named(stock, step):
    usual, _ = outcome(stock, (step,), {})
    read = keys_read_by(stock, step)
    ignored_in_silence = []

    def try_keys(keys):
        try:
            results, named = outcome(stock, (step,), {key: value_of(stock, key) for key in keys})
        except RefptsError:
            assert len(keys) == 1  # It is refused aloud.
            return
        if results == usual:
            ignored_in_silence.extend(key for key in keys if key not in named)
        elif len(keys) > 1:  # One of them acts, so each half is tried alone.
            try_keys(keys[::2])
            try_keys(keys[1::2])

    for key in CHOICES:
        if key in read:
            try_keys([key])
    try_keys([key for key in CHOICES if key not in read])
    assert [key for key in ignored_in_silence if not changes_the_chain(stock, key)] == []
