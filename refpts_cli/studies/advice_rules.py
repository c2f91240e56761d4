"""The study of harvest control rules in Winker et al. (draft), section 5.

It has the two types of Blim, the self-test of 32 rules, the robustness tests, and how often Fp05
caps the target F.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from refpts_cli.analysis.management import harvest_rules, rule_evaluation
from refpts_cli.analysis.reference_points.constant_f import require_bounded
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Stock
from refpts_cli.equilibrium.points import point_name
from refpts_cli.equilibrium.productivity import CLASSES, WKREF_TARGETS
from refpts_cli.errors import RefptsError, UsageError
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.f_scan import ACCEPTED_RISK
from refpts_cli.recruitment.priors import VAGUE_PRIOR, species_of
from refpts_cli.results.estimates import Estimate, Reason, Unavailable, undefined
from refpts_cli.steps.simulate import designed_rule, true_stock_of
from refpts_cli.studies.design import Design, Finding
from refpts_cli.studies.summaries import median_of, share_of, summarised

_PERFORMANCE_MEASURES = (
    "risk_prob3_type1",
    "risk_prob3_type2",
    "yield_ratio",
    "p_above_bthresh",
    "ssb_over_bmsy",
)
# The settings for the paper's two types of Blim.
_BLIM_TYPES: dict[str, dict[str, object]] = {
    "type1": {"blim.method": "conditioned-hockey-stick"},
    "type2": {"blim.method": "b0-fraction", "blim.fraction": 0.1},
}
# The curves from which the robustness tests' rules take their reference points (Table 3).
_ASSUMED_CURVES: dict[str, dict[str, object]] = {
    "bh": {
        "recruitment.model": "conditioned-beverton-holt",
        "recruitment.steepness_prior": VAGUE_PRIOR,
    },
    "hs": {"recruitment.model": "conditioned-hockey-stick"},
}
_FEWEST_ITERATIONS = 20
_BREAKPOINT_LOGIT_SD = 1.4  # of the prior behind the paper's Type 1 Blim


class _Key(NamedTuple):
    test: str  # "self-test", "robustness" or "fp05"
    method: str  # the rule, or the Fmsy proxy
    quantity: str


class _Candidate(NamedTuple):
    """A harvest control rule to test."""

    test: str
    label: str  # its name in the findings
    rule: str  # its name in refpts
    analysis: StockAnalysis  # where its reference points come from


@dataclass(frozen=True)
class _StockResult:
    name: str
    groups: dict[str, str]  # the group that the stock is in, under each way of grouping
    blim_by_type: dict[str, float]
    values: dict[_Key, float]


def run(design: Design) -> list[Finding]:
    """Test the rules on each stock, and summarise over all, by productivity and by order."""
    if not design.stocks or design.only:
        raise UsageError(
            "this study takes stocks with data at age, and no --only; name the stocks after it"
        )
    design.require_distinct_names()
    outcomes = design.workers.map(partial(_test_stock, design.replicates), design.stocks)
    errors = [outcome for outcome in outcomes if isinstance(outcome, str)]
    design.errors += errors
    members_by_group = defaultdict(list)
    for outcome in outcomes:
        if isinstance(outcome, _StockResult):
            for grouping, group in outcome.groups.items():
                members_by_group[grouping, group].append(outcome)

    failed = Estimate(len(errors), note=f"The study was run on {len(outcomes)} stocks.")
    findings = [Finding({"test": "all"}, "all", "failed", failed)]
    for grouping, group in sorted(members_by_group, key=_display_order):
        members = members_by_group[grouping, group]
        findings += _group_findings(grouping, group, members)
        if grouping == "productivity":
            findings += _blim_by_stock(group, members)
    return findings


def _blim_by_stock(productivity: str, members: list[_StockResult]) -> list[Finding]:
    """Return each stock's Blim of each type."""
    findings = []
    for member in members:
        factors = {
            "test": "blim",
            "grouping": "productivity",
            "group": productivity,
            "stock": member.name,
        }
        for blim_type, blim in member.blim_by_type.items():
            estimate = (
                Estimate(blim)
                if np.isfinite(blim)
                else undefined("The stock has no Blim of this type.")
            )
            findings.append(Finding(factors, blim_type, "blim", estimate))
    return findings


def _blim_agreement(group_factors: dict[str, str], members: list[_StockResult]) -> list[Finding]:
    """Return the median over stocks of Type 1 over Type 2 Blim, and the sd of that ratio's log."""
    ratios = np.array(
        [member.blim_by_type["type1"] / member.blim_by_type["type2"] for member in members]
    )
    summaries = {"type1_over_type2": median_of(ratios, of="stocks")}
    if np.isfinite(ratios).sum() > 1:
        summaries["type1_over_type2_log_sd"] = summarised(
            np.log(ratios), lambda logs: float(logs.std(ddof=1)), of="stocks"
        )
    factors = {"test": "blim", **group_factors}
    return [Finding(factors, "all", quantity, estimate) for quantity, estimate in summaries.items()]


def _display_order(membership: tuple[str, str]) -> tuple[str, int, str]:
    """Sort productivity classes from low to high, and other groups by name."""
    grouping, group = membership
    rank = CLASSES.index(group) if group in CLASSES else len(CLASSES)
    return grouping, rank, group


def _group_findings(grouping: str, group: str, members: list[_StockResult]) -> list[Finding]:
    """Summarise a group of stocks: each test's median or share, and the shares at high risk."""
    group_factors = {"grouping": grouping, "group": group}
    findings = [Finding({"test": "all", **group_factors}, "all", "stocks", Estimate(len(members)))]
    findings += _blim_agreement(group_factors, members)
    for key in members[0].values:
        factors = {"test": key.test, **group_factors}
        values = np.array([member.values[key] for member in members])
        summary = (
            share_of(values, of="stocks") if key.test == "fp05" else _median_and_spread(values)
        )
        findings.append(Finding(factors, key.method, key.quantity, summary))
        if key.quantity.startswith("risk"):
            is_too_high = np.where(np.isnan(values), np.nan, values > ACCEPTED_RISK)
            quantity = f"share_with_high_{key.quantity}"
            findings.append(
                Finding(factors, key.method, quantity, share_of(is_too_high, of="stocks"))
            )
    return findings


def _median_and_spread(values: Array) -> Estimate:
    """Return the median over stocks, with their central 95% as its interval."""
    known = values[np.isfinite(values)]
    if len(known) == 0:
        return undefined("No stock has this value.")
    lower, median, upper = np.quantile(known, [0.025, 0.5, 0.975])
    note = (
        f"This is the median over {len(known)} of {len(values)} stocks, and the interval holds "
        "the central 95% of them."
    )
    return Estimate(median, lower=lower, upper=upper, note=note)


def _test_stock(iterations: int | None, stock: Stock) -> _StockResult | str:
    """Run all three tests on one stock, or return the message of the error that prevents it."""
    keys: dict[str, object] = {}
    if iterations:
        keys["simulate.iterations"] = max(iterations, _FEWEST_ITERATIONS)
        keys["fp05.iterations"] = max(iterations, _FEWEST_ITERATIONS)
    keys |= {"fp05.method": "constant-f", "recruitment.interval": "none"}
    if stock.settings.recruitment.breakpoint_logit_sd is None:
        keys["recruitment.breakpoint_logit_sd"] = _BREAKPOINT_LOGIT_SD
    analysis = StockAnalysis(stock).variant(keys)
    by_blim_type = {
        blim_type: analysis.variant({**blim_keys, "blim.resamples": 20})
        for blim_type, blim_keys in _BLIM_TYPES.items()
    }
    try:
        with np.errstate(all="ignore"):
            require_bounded(analysis.curves.chosen)
            productivity = analysis.targets.productivity.label
            species = species_of(stock.settings)
            values = _rule_performance(by_blim_type["type1"], productivity)
            values |= _capped_by_fp05(by_blim_type, productivity)
            blim_by_type = {
                blim_type: variant.limits.blim.value for blim_type, variant in by_blim_type.items()
            }
    except RefptsError as error:
        return f"{stock.path}: {error}"
    order = species.order if species else "other"
    groups = {"all": "all", "productivity": productivity, "order": order}
    return _StockResult(stock.name, groups=groups, blim_by_type=blim_by_type, values=values)


def _fmsy_proxies(productivity: str) -> dict[str, str]:
    """Return the reference point, such as fspr40, that each kind of proxy takes for this class."""
    targets = WKREF_TARGETS[productivity]
    return {
        "fspr": point_name("fspr", targets.spr_percent),
        "fb": point_name("fb", targets.biomass_percent),
    }


def _candidates(truth: StockAnalysis, productivity: str) -> list[_Candidate]:
    """List the rules. In the self-test they know the true curve; in the others most assume one."""
    assumed = {
        curve: truth.variant({**keys, "brp.productivity": productivity})
        for curve, keys in _ASSUMED_CURVES.items()
    }
    candidates = [
        _Candidate("self-test", label=rule, rule=rule, analysis=truth)
        for rule in harvest_rules.GRID
    ]
    candidates += [
        _Candidate("robustness", label="ices.ar", rule="ices", analysis=truth),
        _Candidate("robustness", label="fmsy.bh", rule="fmsy-0.8btrg", analysis=assumed["bh"]),
        _Candidate("robustness", label="nz.bh", rule="nz", analysis=assumed["bh"]),
    ]
    trigger = WKREF_TARGETS[productivity].trigger
    for proxy, point in _fmsy_proxies(productivity).items():
        rule = f"{point}-{trigger:g}btrg"
        for curve, analysis in assumed.items():
            label = f"{proxy}.{curve}"
            candidates.append(_Candidate("robustness", label=label, rule=rule, analysis=analysis))
    return candidates


def _rule_performance(truth: StockAnalysis, productivity: str) -> dict[_Key, float]:
    """Simulate every rule on the true stock. One that lacks a reference point gets NaN."""
    candidates = _candidates(truth, productivity)
    rules = {}
    for candidate in candidates:
        try:
            rules[candidate.label] = designed_rule(candidate.analysis, candidate.rule)
        except Unavailable:
            continue
    performance = rule_evaluation.evaluate(true_stock_of(truth), rules)
    values = {}
    for candidate in candidates:
        label = candidate.label
        for measure in _PERFORMANCE_MEASURES:
            value = performance[label][measure].value if label in performance else np.nan
            values[_Key(candidate.test, label, measure)] = value
    return values


def _capped_by_fp05(by_blim_type: dict[str, StockAnalysis], productivity: str) -> dict[_Key, float]:
    """Return `is_capped` for each type of Blim and each Fmsy proxy."""
    values = {}
    for blim_type, analysis in by_blim_type.items():
        fp05 = analysis.stochastic.projected("constant-f").estimates["fp05"]
        for proxy, point in _fmsy_proxies(productivity).items():
            target_f = analysis.curves.chosen.point(point).value
            values[_Key("fp05", proxy, f"capped_{blim_type}")] = is_capped(target_f, fp05)
    return values


def is_capped(target_f: float, fp05: Estimate) -> float:
    """Return 1 if Fp05 is below a target F and 0 if it is not, or NaN if that is not known."""
    if not np.isfinite(target_f):
        return np.nan
    if fp05.exists:
        return float(fp05.value < target_f)
    if fp05.reason is Reason.RISK_NEVER_REACHED:
        return 0.0
    if fp05.reason is Reason.RISK_TOO_HIGH:  # even without fishing
        return 1.0
    return np.nan
