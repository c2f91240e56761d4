"""The operating model of Li et al. (2021), against the values of the authors' own code."""

import numpy as np
import pytest

from refpts_cli.assessment.catch_at_age.li_2021_cases import CASES, simulate, true_points


def test_the_domed_case_has_the_authors_fmsy():
    assert true_points(CASES[8])["fmsy"] == pytest.approx(0.329, abs=0.001)


@pytest.mark.parametrize(("number", "level"), [(5, 0.082), (6, 0.192), (7, 0.387)])
def test_a_constant_f_begins_in_the_sixth_year(number, level):
    paths = [simulate(CASES[number], seed, 0)[1].fbar for seed in range(30)]
    typical_f = np.exp(np.log(paths).mean(axis=0))
    assert typical_f == pytest.approx([0.01] * 5 + [level] * 25, rel=0.15)


def test_surveys_are_drawn_with_half_the_cv_that_the_fit_assumes():
    errors = []
    for replicate in range(20):
        data, truth, (catchability,) = simulate(CASES[0], 1, replicate)
        selectivity = 1 / (1 + np.exp(-2 * (data.ages - 1.5)))
        true_index = catchability * truth.flat("numbers") @ selectivity
        errors.append(np.log(data.surveys[0].totals / true_index))
    assert np.std(errors) == pytest.approx(0.1, rel=0.1)
    assert (data.landings.cv, data.surveys[0].cv) == (0.01, 0.2)
