"""The study of the catch-at-age model's errors, and of how often it gets the stock status right.

Source: Li et al. (2021), Tables 5 and 6, doi:10.7755/FB.119.2-3.5.
"""

from functools import partial

import numpy as np

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.assessment.catch_at_age import li_2021_cases
from refpts_cli.assessment.catch_at_age.li_2021_cases import CASES
from refpts_cli.data.stock import Stock
from refpts_cli.equilibrium.points import msy_points
from refpts_cli.errors import UsageError, require_extra
from refpts_cli.settings.assessment_keys import Assessment
from refpts_cli.settings.stock_keys import FORMAT, Recruitment, Settings
from refpts_cli.studies.design import Design, Finding, Measures
from refpts_cli.studies.summaries import median_of, summarised

_MODEL = "catch-at-age"


def run(design: Design) -> list[Finding]:
    """Report each case's median relative error (bias), median absolute one (mare) and accuracy."""
    if design.stocks:
        raise UsageError("this study simulates its own stock; name none")
    require_extra("casadi", "assess", "this study")
    case_names = design.chosen_parts(str(number) for number in range(len(CASES)))
    results = design.replicate(
        partial(_trial, design.seed),
        [int(name) for name in case_names],
        default_count=100,
        block_size=25,
    )
    findings = []
    for case_number, replicates in results.items():
        factors = {"case": case_number}
        for (kind, name), values in replicates.stacked().items():
            if kind == "status":
                summaries = {"accuracy": summarised(values, np.mean)}
            else:
                summaries = {"bias": median_of(values), "mare": median_of(np.abs(values))}
            for statistic, estimate in summaries.items():
                findings.append(Finding(factors, _MODEL, f"{name}_{statistic}", estimate))
        findings += replicates.counts(factors)
    return findings


def _fitting_settings(case_number: int) -> Settings:
    """Return the settings for a fit that knows the case's true steepness and sigma."""
    case = CASES[case_number]
    _, steepness = case.r0_and_steepness
    assessment = Assessment(
        model="catch-at-age",
        sample_size=li_2021_cases.SAMPLE_SIZE,
        steepness=steepness,
        bias_adjustment=case.bias_adjustment,
    )
    recruitment = Recruitment(sigma=case.sigma)
    return Settings(format=FORMAT, name="replicate", assessment=assessment, recruitment=recruitment)


def _trial(seed: int, case_number: int, replicate: int) -> Measures:
    """Simulate and fit one data set. Return relative errors, and whether the status is right."""
    case = CASES[case_number]
    data, truth, catchabilities = li_2021_cases.simulate(case, seed, replicate)
    true_r0, _ = case.r0_and_steepness
    true_points = li_2021_cases.true_points(case)

    analysis = StockAnalysis(Stock(_fitting_settings(case_number), observations=data))
    fit = analysis.assessment
    fitted = fit.at_age
    points = {
        name: value.item() for name, value in msy_points(analysis.curves.chosen.equilibrium).items()
    }

    ratios = {"r0": fit.estimates["r0"].value / true_r0}  # of each estimate to the truth
    for survey, catchability in enumerate(catchabilities, start=1):
        ratios[f"q{survey}"] = fit.estimates[f"survey{survey}_catchability"].value / catchability
    for name in ("msy", "fmsy", "bmsy"):
        ratios[name] = points[name] / true_points[name]
    ssb_ratios = fitted.ssb / truth.ssb
    fbar_ratios = fitted.fbar / truth.fbar
    series_ratios = {
        "ssb": ssb_ratios,
        "recruits": fitted.recruits / truth.recruits,
        "fbar": fbar_ratios,
        "relative_ssb": ssb_ratios / ratios["bmsy"],
        "relative_f": fbar_ratios / ratios["fmsy"],
        "last_ssb": ssb_ratios[-1],
        "last_fbar": fbar_ratios[-1],
    }
    measures: Measures = {
        ("error", name): ratio - 1 for name, ratio in (ratios | series_ratios).items()
    }

    seems_overfished = fitted.ssb < points["bmsy"] / 2
    is_overfished = truth.ssb < true_points["bmsy"] / 2
    seems_overfishing = fitted.fbar > points["fmsy"]
    is_overfishing = truth.fbar > true_points["fmsy"]
    measures["status", "overfished"] = seems_overfished == is_overfished
    measures["status", "overfishing"] = seems_overfishing == is_overfishing
    return measures
