"""The searches for F, on functions whose answers are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refpts_cli.equilibrium.search import Search
from refpts_cli.results.intervals import Ensemble, axis_steps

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
