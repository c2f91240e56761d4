"""The searches for F, on functions whose answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from refpts_cli.equilibrium.points import Equilibrium, WantedPoints, equilibrium_points
from refpts_cli.equilibrium.search import Search
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.relationship import Relationship
from refpts_cli.results.intervals import Ensemble, axis_steps
from tests.support import simple_schedule

ANSWERS = st.floats(0.02, 9)


@given(ANSWERS)
def test_a_smooth_function_is_solved_to_nine_digits(f):
    found = Search().falling_to(lambda x: np.exp(-x / f), np.exp([[-1.0]]))
    assert found.item() == pytest.approx(f, rel=1e-9)
    assert Search().f_of_maximum(lambda x: x * np.exp(-x / f)).item() == pytest.approx(f, rel=1e-8)


@given(ANSWERS, st.floats(1.1, 100))
def test_a_kink_or_a_jump_at_the_answer_is_found_too(f, steepening):
    def kinked(x):
        return np.where(x < f, 1, steepening) * (f - x)

    def jumping(x):
        return np.where(x < f, 1, -1) - x / 100

    for function in (kinked, jumping):
        assert Search().falling_to(function, np.zeros((1, 1))).item() == pytest.approx(f, rel=1e-8)


def test_rounding_gives_no_interval_to_a_peak_that_depends_on_no_parameter():
    scales = 1234.5 * np.exp(axis_steps(np.array([[0.04]])))  # [member, 1]
    for f in np.geomspace(0.1, 5, 200):
        near = np.array([[f]])
        members = Search(near).f_of_maximum(
            lambda x, f=f: scales * (x / f * np.exp(-x / f)) ** 0.02
        )
        assert np.isnan(Ensemble("delta", "").summarise(f, members).se)


@given(ANSWERS, st.floats(0.5, 0.98))
def test_the_highest_peak_is_found_just_before_a_cliff(f, drop):
    """The function rises to 1 at f, drops, and rises again to a smooth peak of 0.99 at 1.05 f."""

    def function(x):
        after = 0.99 - (0.99 - drop) * ((x / f - 1.05) / 0.05) ** 2
        return np.where(x < f, np.sqrt(x / f), np.maximum(after, 0.1))

    search = Search(may_jump=True)
    peak = search.f_of_maximum(function)
    assert function(peak).item() == pytest.approx(1, abs=1e-5)
    lower, upper = search.ends(function, levels=np.array([[0.985]]), peak=peak)[0]
    assert lower == pytest.approx(0.985**2 * f)
    assert upper == pytest.approx(f * (1.05 + 0.05 * np.sqrt(0.005 / (0.99 - drop))))


@pytest.mark.parametrize("hump", [-0.6, -0.4, -0.2, -0.1])
def test_a_spline_with_a_fold_has_the_msy_of_its_whole_curve(hump):
    """Each SSB is an equilibrium at one F, which is known where all ages are alike.

    It is stable if no higher SSB has as many recruits per spawner.
    """
    coefficients = np.array([1.0, 0.6, 0.2, -0.2, hump - 0.6, hump - 0.6, hump, hump, -1.5, -2.1])
    parameters = {f"c{number}": value for number, value in enumerate(coefficients, start=1)}
    parameters |= {"lowest_ssb": 100.0, "highest_ssb": 800.0}
    curve = Relationship(CURVES["general-spline"], parameters, 800.0)
    points = equilibrium_points(Equilibrium(simple_schedule(), curve), WantedPoints())

    ssb = np.linspace(800, 100, 70_001)
    rate = np.exp(BSpline(np.arange(-200.0, 1101, 100), coefficients, 3)(ssb))
    is_stable = (rate == np.maximum.accumulate(rate)) & (rate < 1)
    z = -np.log(1 - rate[is_stable])  # SSB per recruit is 1 / (1 - exp(-Z)).
    yields = (ssb * rate)[is_stable] * (z - 0.2) / z
    assert points["msy"].item() == pytest.approx(yields.max(), rel=1e-4)


@pytest.mark.parametrize("beta", [0, *np.geomspace(1e-16, 1e-7, 10)])
def test_a_capped_line_gives_its_msy_at_the_cap(beta):
    """R = 0.5 S is capped at 300, so the stock persists until 1 - exp(-Z) reaches 0.5."""
    curve = Relationship(CURVES["beverton-holt"], {"alpha": 0.5, "beta": beta}, 1000.0, cap=300.0)
    points = equilibrium_points(Equilibrium(simple_schedule(), curve), WantedPoints())
    z = np.log(2)
    assert points["fmsy"].item() == pytest.approx(z - 0.2, rel=1e-3)
    assert points["bmsy"].item() == pytest.approx(600, rel=1e-3)
    assert points["msy"].item() == pytest.approx(300 * (z - 0.2) / z, rel=1e-3)
