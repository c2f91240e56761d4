"""The catch-at-age model's first year, on a stock that is far from equilibrium when data begin."""

from dataclasses import replace

import numpy as np
import pytest

from refpts_cli.analysis.assessment_run import equilibrium_start_warning, warning_about_fit
from refpts_cli.assessment.catch_at_age import li_2021_cases
from refpts_cli.assessment.catch_at_age.fit import CatchAtAge
from refpts_cli.settings.assessment_keys import Assessment
from refpts_cli.settings.stock_keys import FORMAT, Recruitment, Settings
from tests.support import results

CASE = li_2021_cases.CASES[2]
LATE_YEARS = slice(10, None)


def late_start_fit(replicate, **options):
    data, truth, _ = li_2021_cases.simulate(CASE, seed=1, replicate=replicate)

    def shortened(fleet):
        return replace(
            fleet, totals=fleet.totals[LATE_YEARS], proportions=fleet.proportions[LATE_YEARS]
        )

    data = replace(
        data,
        years=data.years[LATE_YEARS],
        biology={name: table[LATE_YEARS] for name, table in data.biology.items()},
        landings=shortened(data.landings),
        surveys=tuple(shortened(survey) for survey in data.surveys),
    )
    settings = Settings(
        format=FORMAT,
        name="late",
        assessment=Assessment(model="catch-at-age", sample_size=200, steepness=0.75, **options),
        recruitment=Recruitment(sigma=CASE.sigma),
    )
    return CatchAtAge(data, settings).fit("beverton-holt"), truth


def test_by_default_a_late_start_leaves_r0_and_ssb_unbiased():
    fits = [late_start_fit(replicate) for replicate in range(16)]
    r0 = [fit.estimates["r0"] for fit, _ in fits]
    last_ssb_ratios = [fit.at_age.ssb[-1] / truth.ssb[-1] for fit, truth in fits]
    assert abs(np.median([estimate.value for estimate in r0]) / li_2021_cases.R0 - 1) < 0.1
    assert sum(estimate.lower < li_2021_cases.R0 < estimate.upper for estimate in r0) >= 13
    assert abs(np.median(last_ssb_ratios) - 1) < 0.1
    assert not any(fit.health.unidentified for fit, _ in fits)


def test_the_data_reject_an_equilibrium_at_a_late_start():
    free, _ = late_start_fit(0)
    in_equilibrium, _ = late_start_fit(0, initial_f="first-year")
    assert free.parameter_count - in_equilibrium.parameter_count == len(li_2021_cases.AGES)
    assert free.nll < in_equilibrium.nll - 20
    assert in_equilibrium.health.last_ssb_from_free_start == free.at_age.ssb[-1]
    assert "the data reject that" in warning_about_fit(in_equilibrium)
    assert not equilibrium_start_warning(free)


@pytest.mark.parametrize(("initial_f", "is_rejected"), [("first-year", False), (0.15, True)])
def test_assess_warns_only_of_an_equilibrium_that_the_data_reject(initial_f, is_rejected):
    """The example stock began in equilibrium at its first F, which is about 0.01."""
    outcome = results("catch-at-age", "assess", assessment__initial_f=initial_f)
    assert any("the data reject that" in warning for warning in outcome.warnings) == is_rejected
