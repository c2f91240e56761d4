import numpy as np
import pytest

from refpts_cli.projection.eqsim import ResampledCurves, eqsim_future
from refpts_cli.recruitment.pairs import Pairs
from refpts_cli.settings.stock_keys import Eqsim
from tests.projection.test_projection import CALM, CURVE
from tests.support import simple_schedule


def test_the_advice_cv_is_that_of_the_yearly_innovations_as_in_eqsim():
    ones = np.ones(5)
    pairs = Pairs(np.arange(5), ssb=ones, recruits=ones, previous_recruits=ones)
    options = Eqsim(advice_cv=0.2, advice_autocorrelation=0.6)
    curves = ResampledCurves.alone(CURVE, CALM, iterations=2000)
    future = eqsim_future(curves, simple_schedule(), pairs, options, years=20, seed=1)
    log_error = np.log(future.f_error)
    assert (log_error[1:] - 0.6 * log_error[:-1]).std() == pytest.approx(0.2, rel=0.02)
