import numpy as np
import pytest

from refpts_cli.results.stock_warnings import WarningCode
from tests.analysis.closed_loop import exact_stock
from tests.analysis.closed_loop.exact_stock import LAST_F, RECRUITS, equilibrium, ssb
from tests.analysis.closed_loop.test_uncertain_stock import imported
from tests.support import curve_rows, edit_table, load, results


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return exact_stock.write(tmp_path_factory.mktemp("exact"))


def doubts(stock, given=()):
    outcome = results(stock, "simulate", given)
    return [
        message
        for message, code in zip(outcome.warnings, outcome.warning_codes, strict=True)
        if code is WarningCode.DOUBTFUL_RESULT
    ]


def test_survival_noise_above_a_half_is_warned_of_but_not_that_of_recruitment(exact):
    assert not doubts(imported(load(exact), np.array([2, 0.49, 0.49, 0.49])))
    (message,) = doubts(imported(load(exact), np.array([0, 0, 0.51, 0])))
    assert "0.51" in message and "by 1.14 a year" in message  # exp(0.51^2 / 2)


@pytest.mark.parametrize(("times", "is_warned_of"), [(1.45, False), (1.55, True)])
def test_recruitment_far_beyond_that_at_the_highest_ssb_is_warned_of(exact, times, is_warned_of):
    # The stock grows along a straight line until it passes the breakpoint.
    highest_ssb = 4 * ssb(equilibrium(LAST_F))  # Numbers and weights were both twice as high.
    slope = 2 * RECRUITS / ssb(equilibrium(0.25))
    given = curve_rows("hockey-stick", alpha=slope, beta=times * highest_ssb, sigma=0, rho=0)
    messages = doubts(load(exact, recruitment__model="hockey-stick"), given)
    assert len(messages) == is_warned_of
    assert all("to 1.55 times its recruitment" in message for message in messages)


def test_sampled_curves_that_vary_more_than_the_data_are_warned_of(tmp_path):
    def with_trend(row):  # Twenty years of a steady rise are worth hardly two independent ones.
        if row["age"] == "1":
            row["numbers"] = RECRUITS * 1.1 ** (int(row["year"]) - 2000)

    folder = exact_stock.write(tmp_path)
    assert not doubts(imported(load(folder)))
    edit_table(folder / "at_age.csv", with_trend)
    keys = {"recruitment__years": [2000, 2019]}
    (message,) = doubts(imported(load(folder, **keys)))
    assert "observed recruitments only 5.56" in message  # 1.1^18
    assert not doubts(imported(load(folder, recruitment__interval="none", **keys)))
