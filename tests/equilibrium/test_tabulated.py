from dataclasses import replace

import numpy as np
import pytest

from refpts_cli.equilibrium.points import Equilibrium, WantedPoints, equilibrium_points
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.relationship import Relationship
from tests.support import simple_schedule


def test_a_bootstrap_whose_members_differ_in_m_alone_keeps_each_members_m():
    m = np.linspace(0.1, 0.4, 250)[:, None]
    schedule = simple_schedule(m=1.0)
    schedule = replace(schedule, m=schedule.m * m)
    parameters = {"alpha": np.full(m.shape, 0.8), "beta": np.full(m.shape, 1e-3)}
    curves = Relationship(CURVES["beverton-holt"], parameters, highest_ssb=1e4)
    assert curves.is_bootstrap
    points = equilibrium_points(Equilibrium(schedule, curves), WantedPoints())
    # SPR is 1 / (1 - exp(-Z)), and at Fcrash it is 1 / alpha.
    assert points["fcrash"] == pytest.approx(-np.log(1 - 0.8) - m)
