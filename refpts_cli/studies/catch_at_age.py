"""Li et al. (2021), Tables 5 and 6: the errors of the catch-at-age model, and how often it gets the status right."""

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
from refpts_cli.studies.design import Design, Finding, Measures, median_absolute_error, median_error, summarised


def _trial(seed: int, number: int, replicate: int) -> Measures:
    case = CASES[number]
    data, truth, catchabilities = li_2021_cases.simulate(case, seed, replicate)
    r0, steepness = case.r0_and_steepness
    options = Assessment(
        model="catch-at-age",
        sample_size=li_2021_cases.SAMPLE_SIZE,
        steepness=steepness,
        bias_adjustment=case.bias_adjustment,
        initial_f=0.0 if case.unfished_start else "first-year",
    )
    settings = Settings(format=FORMAT, name="replicate", assessment=options, recruitment=Recruitment(sigma=case.sigma))
    resolver = StockAnalysis(Stock(settings, observations=data))
    fit, true = resolver.assessment, li_2021_cases.true_points(case)
    found, stock = {name: x.item() for name, x in msy_points(resolver.curves.chosen.system).items()}, fit.at_age
    ratios = {
        "r0": fit.estimates["r0"].value / r0,
        **{f"q{k}": fit.estimates[f"survey{k}_catchability"].value / q for k, q in enumerate(catchabilities, 1)},
        **{name: found[name] / true[name] for name in ("msy", "fmsy", "bmsy")},
        "ssb": stock.ssb / truth.ssb,
        "recruits": stock.recruits / truth.recruits,
        "fbar": stock.fbar / truth.fbar,
    }
    ratios |= {"relative_ssb": ratios["ssb"] / ratios["bmsy"], "relative_f": ratios["fbar"] / ratios["fmsy"]}
    ratios |= {"last_ssb": ratios["ssb"][-1], "last_fbar": ratios["fbar"][-1]}
    return {
        **{("catch-at-age", name): ratio - 1 for name, ratio in ratios.items()},
        ("status", "overfished"): (stock.ssb < found["bmsy"] / 2) == (truth.ssb < true["bmsy"] / 2),
        ("status", "overfishing"): (stock.fbar > found["fmsy"]) == (truth.fbar > true["fmsy"]),
    }


def run(design: Design) -> list[Finding]:
    if design.stocks:
        raise UsageError("this study simulates its own stock; name none")
    require_extra("casadi", "assess", "this study")
    cases, findings = [int(number) for number in design.chosen(map(str, range(len(CASES))))], []
    for number, results in design.replicate(partial(_trial, design.seed), cases, 100, 25).items():
        own = partial(Finding, {"case": number})
        for (method, name), values in results.stacked().items():
            if method == "status":
                findings.append(own("catch-at-age", f"{name}_accuracy", summarised(values, np.mean)))
            else:
                findings += [
                    own(method, f"{name}_bias", median_error(values)),
                    own(method, f"{name}_mare", median_absolute_error(values)),
                ]
        findings += results.counts({"case": number})
    return findings
