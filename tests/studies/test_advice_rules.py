"""The parts of Winker et al.'s study: the cap by Fp05, the two types of Blim, and the figures."""

import math
import re

import pytest

from refpts_cli.report.figures.study_figures import study_figure
from refpts_cli.results.estimates import Estimate, Reason, undefined
from refpts_cli.studies import advice_rules
from refpts_cli.studies.design import Design
from tests.support import load, results


@pytest.fixture(scope="module")
def findings():
    design = Design([load("medium"), load("high")], replicates=20)
    return [finding.record() for finding in advice_rules.run(design)]


@pytest.mark.parametrize(
    ("fp05", "expected"),
    [
        (Estimate(0.29), 1),
        (Estimate(0.31), 0),
        (undefined("", Reason.RISK_TOO_HIGH), 1),
        (undefined("", Reason.RISK_NEVER_REACHED), 0),
        (undefined("there is no Blim"), math.nan),
    ],
)
def test_only_a_known_risk_decides_whether_fp05_caps_the_target(fp05, expected):
    assert advice_rules.is_capped(0.3, fp05) == pytest.approx(expected, nan_ok=True)


def test_type_1_blim_is_fitted_under_the_papers_prior(findings):
    (in_study,) = [
        record["value"]
        for record in findings
        if (record.get("stock"), record["method"]) == ("example-medium", "type1")
    ]
    under_prior = results(
        "medium",
        "blim",
        blim__method="conditioned-hockey-stick",
        blim__resamples=20,
        recruitment__breakpoint_logit_sd=1.4,
    )
    assert in_study == pytest.approx(under_prior.value("blim", "selected", "blim"))


def test_a_pdf_holds_figures_3_to_9_and_a_number_picks_one(findings):
    assert len(re.findall(rb"/Type /Page\b", study_figure("advice-rules", findings, ".pdf"))) == 7
    assert b"How often Fp.05 caps" in study_figure("advice-rules", findings, ".svg", 9)
