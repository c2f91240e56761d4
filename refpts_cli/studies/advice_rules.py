"""Winker et al., section 5: the self-test of 32 rules, the robustness tests, and how often Fp05 caps the target."""

from collections import defaultdict
from dataclasses import dataclass
from functools import partial

import numpy as np

from refpts_cli.analysis.management import harvest_rules, rule_evaluation
from refpts_cli.analysis.reference_points.constant_f import require_bounded
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.stock import Stock
from refpts_cli.equilibrium.points import named
from refpts_cli.equilibrium.productivity import CLASSES, WKREF_TARGETS
from refpts_cli.errors import RefptsError, UsageError
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.f_scan import ACCEPTED_RISK
from refpts_cli.recruitment.priors import VAGUE_PRIOR, species_of
from refpts_cli.results.estimates import Estimate, Reason, Unavailable, undefined
from refpts_cli.steps.simulate import designed_rule, true_stock_of
from refpts_cli.studies.design import Design, Finding, share

_MEASURES = ("risk_prob3_type1", "risk_prob3_type2", "yield_ratio", "p_above_bthresh", "ssb_over_bmsy")
_BLIMS: dict[str, dict[str, object]] = {
    "type1": {"blim.method": "conditioned-hockey-stick"},
    "type2": {"blim.method": "b0-fraction", "blim.fraction": 0.1},
}
Key = tuple[str, str, str]  # the test, the rule or proxy, and the quantity


@dataclass(frozen=True)
class _Tested:
    groups: dict[str, str]
    values: dict[Key, float]


def _one_stock(iterations: int | None, stock: Stock) -> _Tested | str:
    sizes = dict.fromkeys(("simulate.iterations", "fp05.iterations"), max(iterations, 20)) if iterations else {}
    base = StockAnalysis(stock).variant({**sizes, "fp05.method": "constant-f", "recruitment.interval": "none"})
    truths = {kind: base.variant({**keys, "blim.resamples": 20}) for kind, keys in _BLIMS.items()}
    try:
        with np.errstate(all="ignore"):
            require_bounded(base.curves.chosen)
            productivity, species = base.targets.productivity.label, species_of(stock.settings)
            values = _rules(truths["type1"], productivity) | _caps(truths, productivity)
    except RefptsError as error:
        return f"{stock.path}: {error}"
    return _Tested({"all": "all", "productivity": productivity, "order": species.order if species else "other"}, values)


def _proxies(productivity: str) -> dict[str, str]:
    usual = WKREF_TARGETS[productivity]
    return {"fspr": named("fspr", usual.spr_percent), "fb": named("fb", usual.biomass_percent)}


def _rules(truth: StockAnalysis, productivity: str) -> dict[Key, float]:
    """Table 3's rules take their points from a curve without an informative prior, or from a hockey stick."""
    curves: dict[str, dict[str, object]] = {
        "bh": {"recruitment.model": "conditioned-beverton-holt", "recruitment.steepness_prior": VAGUE_PRIOR},
        "hs": {"recruitment.model": "conditioned-hockey-stick"},
    }
    believed = {name: truth.variant({**keys, "brp.productivity": productivity}) for name, keys in curves.items()}
    plans = {("self-test", name): (truth, name) for name in harvest_rules.GRID}
    plans |= {("robustness", "ices.ar"): (truth, "ices"), ("robustness", "fmsy.bh"): (believed["bh"], "fmsy-0.8btrg")}
    plans["robustness", "nz.bh"] = believed["bh"], "nz"
    for proxy, point in _proxies(productivity).items():
        for curve, resolver in believed.items():
            plans["robustness", f"{proxy}.{curve}"] = resolver, f"{point}-{WKREF_TARGETS[productivity].trigger:g}btrg"
    designs = {}
    for (_, name), plan in plans.items():
        try:
            designs[name] = designed_rule(*plan)
        except Unavailable:
            continue
    results = rule_evaluation.evaluate(true_stock_of(truth), designs)
    return {
        (test, name, x): results[name][x].value if name in results else np.nan
        for test, name in plans
        for x in _MEASURES
    }


def _caps(truths: dict[str, StockAnalysis], productivity: str) -> dict[Key, float]:
    """A stock that is at risk even unfished has every target capped."""
    values = {}
    for kind, resolver in truths.items():
        found = resolver.stochastic.projected("constant-f").estimates["fp05"]
        limit = found.value if found.exists else np.inf if found.reason is Reason.RISK_NEVER_REACHED else 0.0
        for proxy, point in _proxies(productivity).items():
            f = resolver.curves.chosen.point(point).value
            values["fp05", proxy, f"capped_{kind}"] = float(limit < f) if np.isfinite(f) else np.nan
    return values


def _over_stocks(values: Array) -> Estimate:
    """The median, with the stocks' central 95% as its interval."""
    known = values[np.isfinite(values)]
    note = f"{len(known)} of {len(values)} stocks; the interval is their spread"
    if not len(known):
        return undefined("no stock has it")
    lower, median, upper = np.quantile(known, [0.025, 0.5, 0.975])
    return Estimate(median, lower=lower, upper=upper, note=note)


def run(design: Design) -> list[Finding]:
    if not design.stocks or design.only:
        raise UsageError("this study takes stocks with data at age, and no --only; name the stocks after it")
    results = design.workers.map(partial(_one_stock, design.replicates), design.stocks)
    design.errors += [result for result in results if isinstance(result, str)]
    tested, groups = [result for result in results if isinstance(result, _Tested)], defaultdict(list)
    for result in tested:
        for membership in result.groups.items():
            groups[membership].append(result.values)
    findings = [
        Finding(
            {"test": "all"}, "all", "failed", Estimate(len(results) - len(tested), note=f"of {len(results)} stocks")
        )
    ]
    for (grouping, group), members in sorted(
        groups.items(), key=lambda item: (item[0][0], (*CLASSES, item[0][1]).index(item[0][1]), item[0][1])
    ):
        findings.append(
            Finding({"test": "all", "grouping": grouping, "group": group}, "all", "stocks", Estimate(len(members)))
        )
        for test, method, quantity in members[0]:
            own = partial(Finding, {"test": test, "grouping": grouping, "group": group}, method)
            values = np.array([member[test, method, quantity] for member in members])
            findings.append(own(quantity, share(values) if test == "fp05" else _over_stocks(values)))
            if quantity.startswith("risk"):
                findings.append(
                    own(
                        f"share_with_high_{quantity}", share(np.where(np.isnan(values), np.nan, values > ACCEPTED_RISK))
                    )
                )
    return findings
