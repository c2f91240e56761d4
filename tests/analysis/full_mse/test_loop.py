import pytest

import refpts_cli
from refpts_cli.analysis.full_mse import loop
from refpts_cli.analysis.full_mse.checkpoint import run_checksum
from refpts_cli.analysis.full_mse.design import design_of
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.errors import RefptsError
from refpts_cli.execution import runner
from refpts_cli.execution.workers import Workers, start_workers
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.results.stock_warnings import WarningCode
from tests.analysis.full_mse import quiet_stock
from tests.support import load, results

BRIEF = {
    "simulate__assessment": "refit",
    "simulate__rule": "flat",
    "simulate__iterations": 20,
    "simulate__years": 3,
    "simulate__judged_years": 1,
}


@pytest.fixture(scope="module")
def quiet(tmp_path_factory):
    return quiet_stock.write(tmp_path_factory.mktemp("quiet"))


@pytest.mark.real
def test_with_almost_no_error_the_full_loop_gives_the_shortcuts_results(quiet):
    keys = BRIEF | {"simulate__rule": "flat,sloped", "simulate__years": 25}
    keys |= {"simulate__judged_years": 5}
    full = results(quiet, "simulate", **keys)
    shortcut = results(quiet, "simulate", **keys | {"simulate__assessment": "shortcut"})
    for rule in ("flat", "sloped"):
        assert full.value("simulate", rule, "failed_fits") == 0
        for quantity in ("median_ssb", "median_catch", "median_fbar"):
            key = "simulate", rule, quantity
            assert full.value(*key) == pytest.approx(shortcut.value(*key), rel=0.01)
    # Without a trigger the two decide alike, so they also agree on the way to the equilibrium.
    for quantity in ("median_ssb_short", "median_catch_short", "median_ssb_medium"):
        key = "simulate", "flat", quantity
        assert full.value(*key) == pytest.approx(shortcut.value(*key), rel=0.01)
    ssb, catch = quiet_stock.equilibrium(0.25)
    assert full.value("simulate", "flat", "median_ssb") == pytest.approx(ssb, rel=0.01)
    assert full.value("simulate", "flat", "median_catch") == pytest.approx(catch, rel=0.01)


def test_an_interrupted_run_resumes_with_the_same_results(quiet, tmp_path, monkeypatch):
    path = tmp_path / "run.checkpoint"
    keys = BRIEF | {"simulate__checkpoint": str(path)}
    uninterrupted = results(quiet, "simulate", **BRIEF)
    usual = loop.run_replicate
    numbers_run = []

    def counted(design, rule, number):
        numbers_run.append(number)
        if len(numbers_run) == 13:
            raise KeyboardInterrupt
        return usual(design, rule, number)

    monkeypatch.setattr(loop, "run_replicate", counted)
    with pytest.raises(KeyboardInterrupt):
        results(quiet, "simulate", **keys)
    path.write_bytes(path.read_bytes()[:-30])  # The last replicate was cut short.
    resumed = results(quiet, "simulate", tables=["trajectories"], **keys)
    assert numbers_run[13:] == list(range(11, 20))
    assert resumed.rows == uninterrupted.rows

    # Replicates of other settings are not taken for this run's.
    for other in (
        {"seed": 2},
        {"rules__flat__f": 0.26},
        {"simulate__implementation_cv": 0.1},
        {"simulate__true_m_factor": 1.1},
        {"forecast__tac": 3000},
        {"forecast__intermediate": "0.9fsq"},
        {"forecast__recruits": "2010:2020"},
    ):
        numbers_run[:] = [0] * 12
        with pytest.raises(KeyboardInterrupt):
            results(quiet, "simulate", **keys | other)


def test_a_checkpoint_is_reused_only_if_a_setting_cannot_change_the_advice(quiet):
    def checksum(**keys):
        stock = load(quiet, forecast__recruits="curve", **BRIEF | keys)
        return run_checksum(design_of(StockAnalysis(stock)), HarvestRule(0.25))

    usual = checksum()
    assert checksum(brp__basis="mean") != usual  # It raises the curve's recruits in a forecast.
    assert checksum(species="Gadus morhua") != usual  # It can choose a prior for the steepness.
    assert checksum(advice__blim=6000, simulate__iterations=30, rules__other__f=0.1) == usual


@pytest.mark.filterwarnings("ignore:.*do not identify")
def test_python_users_can_resume_from_a_checkpoint(quiet, tmp_path, monkeypatch):
    settings = {key.replace("__", "."): value for key, value in BRIEF.items()}
    settings |= {"simulate.years": 2, "simulate.checkpoint": tmp_path / "run.checkpoint"}
    first = refpts_cli.simulate(refpts_cli.load_stock(quiet, settings))
    monkeypatch.setattr(loop, "run_replicate", None)  # Nothing may be run again.
    assert refpts_cli.simulate(refpts_cli.load_stock(quiet, settings)).equals(first)


def test_a_checkpoint_never_writes_into_another_file(quiet, tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("mine")
    with pytest.raises(RefptsError, match="is not a checkpoint file"):
        results(quiet, "simulate", simulate__checkpoint=str(path), **BRIEF)
    assert path.read_text() == "mine"
    with pytest.raises(RefptsError, match="check its folder"):
        results(quiet, "simulate", simulate__checkpoint=str(tmp_path / "no" / "file"), **BRIEF)

    folder = quiet_stock.write(tmp_path)
    with (folder / "stock.toml").open("a") as file:
        file.write(f"[simulate]\ncheckpoint = '{tmp_path / 'new'}'\n")
    with pytest.raises(RefptsError, match="may not name a file to write"):
        results(folder, "simulate", **BRIEF)
    assert not (tmp_path / "new").exists()


def test_many_failed_fits_and_the_shortcuts_own_keys_are_warned_of(quiet, monkeypatch):
    def fail(*_):
        raise RefptsError("did not converge")

    monkeypatch.setattr("refpts_cli.assessment.state_space.fit.StateSpace.estimate", fail)
    found = results(quiet, "simulate", simulate__assessment_cv=0.2, **BRIEF)
    assert found.value("simulate", "flat", "failed_fits") == 40
    assert {WarningCode.FIT_PROBLEM, WarningCode.UNUSED_KEY} <= set(found.warning_codes)


@pytest.mark.parametrize("stock", ["medium", "catch-at-age"])
def test_a_stock_without_a_state_space_model_is_refused(stock):
    with pytest.raises(RefptsError, match="no state-space model"):
        results(load(stock, simulate__assessment="refit", simulate__rule="nz"), "simulate")


@pytest.mark.real
@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_replicates_give_the_same_results_from_a_cluster(quiet):
    from distributed import LocalCluster

    task = runner.Task(load(quiet, **BRIEF), ("simulate",))
    options = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "protocol": "tcp"}
    with LocalCluster(host="127.0.0.1", dashboard_address=None, **options) as cluster:
        with start_workers(1, cluster.scheduler_address, Workers().progress) as workers:
            (spread,) = workers.map_in_parts(runner.perform, [task])
        assert cluster.scheduler.n_tasks == 20
    assert spread.rows == runner.perform(task).rows
