"""The choice among the Blim methods: automatic, by ICES's stock type, or among those asked for or given."""

import math
from collections.abc import Callable

import numpy as np

from refpts_cli.analysis.reference_points.blim_methods import METHODS, Candidate, Evidence
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.statistics import trend
from refpts_cli.results.estimates import Estimate, Estimates, Unavailable
from refpts_cli.results.rounding import rounded
from refpts_cli.settings.stock_keys import Settings, split_names

AUTO = "auto"
WELL_DEFINED_CV = 0.3
_HIGHEST_SHARE_OF_B0 = 0.3
ICES_TYPES = {1: "p80", 2: "hockey-stick", 3: "highest-ssb", 4: "from-bpa", 5: "lowest-ssb", 6: "from-bpa"}
_SPASMODIC = 5  # the highest recruitment over the median
_NARROW = 3  # the highest SSB over the lowest

Candidates = Callable[[str], Candidate]


def _is_well_defined(stick: Candidate) -> tuple[bool, str]:
    if not stick.blim.exists:
        return False, "there is no breakpoint"
    if stick.boundary in ("lowest-ssb", "highest-ssb"):
        return False, f"the hockey stick breaks at the {stick.boundary.removesuffix('-ssb')} SSB, not inside the data"
    if math.isnan(stick.cv):
        return True, "the breakpoint was given"
    if stick.cv < WELL_DEFINED_CV:
        return True, f"the breakpoint lies inside the data, and its CV of {stick.cv:.2f} is under {WELL_DEFINED_CV}"
    return False, f"the breakpoint's CV of {stick.cv:.2f} is not under {WELL_DEFINED_CV}"


def _against_b0(candidates: Candidates, evidence: Evidence) -> str:
    """Why B0 cannot be leant on; nothing if it can."""
    if not (fraction := candidates("b0-fraction").blim).exists:
        return "there is no B0"
    if evidence.chosen.fit.boundary == "r0":
        return "R0 is on its boundary"
    highest = (
        evidence.chosen.history.series.ssb[evidence.seen].max()
        if len(evidence.chosen.history.series.years)
        else math.inf
    )
    return "the fraction of B0 is above the highest SSB seen" * bool(fraction.value > highest)


def _automatic(candidates: Candidates, evidence: Evidence, bthresh: Callable[[], float]) -> tuple[str, str]:
    stick = candidates("hockey-stick")
    is_defined, reason = _is_well_defined(stick)
    if is_defined and math.isnan(stick.cv):
        return "hockey-stick", reason
    if (obstacle := _against_b0(candidates, evidence)) and stick.blim.exists:
        return "hockey-stick" if is_defined else "p80", f"{reason}, and {obstacle}"
    if not is_defined:
        return "b0-fraction" if candidates("b0-fraction").blim.exists else "hockey-stick", reason
    ceiling = _HIGHEST_SHARE_OF_B0 * evidence.chosen.point("b0").value
    for method in ("hockey-stick", "conditioned-hockey-stick"):
        if (value := candidates(method).blim.value) <= ceiling and not value >= bthresh():
            return method, reason
        reason = f"the breakpoint, at {rounded(stick.blim.value)}, is above {_HIGHEST_SHARE_OF_B0} B0 or Bthresh"
    return "b0-fraction", f"{reason}, and so is the conditioned one"


def automatic(candidates: Candidates, evidence: Evidence, bthresh: Callable[[], float]) -> Estimate:
    """Blim as auto takes it, labelled with its method."""
    method, reason = _automatic(candidates, evidence, bthresh)
    return candidates(method).blim.noting(f"auto took {method}: {reason}").labelled(method)


def of_type(number: int, candidates: Candidates) -> Estimate:
    return candidates(ICES_TYPES[number]).blim.noting(f"ICES type {number}").labelled(ICES_TYPES[number])


def support_for_types(candidates: Candidates, evidence: Evidence) -> dict[int, Estimate]:
    """1 where the data look like the type and 0 where they do not, with what was looked at."""
    try:
        pairs, stick = evidence.pairs, candidates("hockey-stick")
    except Unavailable as lack:
        return dict.fromkeys(ICES_TYPES, lack.estimate)
    peak, span = pairs.recruits.max() / np.median(pairs.recruits), pairs.ssb.max() / pairs.ssb.min()
    slope, se = trend(np.log(pairs.ssb), np.log(pairs.recruits))
    is_defined, breakpoint = _is_well_defined(stick)
    response = f"log recruits against log SSB have a slope of {slope:.2f}, with standard error {se:.2f}"
    signs = {
        1: (
            peak > _SPASMODIC,
            f"spasmodic: the best year class is {peak:.1f} times the median; {_SPASMODIC} would count",
        ),
        2: (is_defined, f"a clear plateau: {breakpoint}"),
        3: (stick.boundary == "highest-ssb" and slope > 2 * se, f"no plateau: {breakpoint}; {response}"),
        4: (slope < -2 * se, f"recruitment rises as SSB falls: {response}"),
        5: (abs(slope) <= 2 * se and not is_defined and span >= _NARROW, f"no sign of impairment: {response}"),
        6: (
            span < _NARROW,
            f"a narrow range: the highest SSB is {span:.1f} times the lowest; under {_NARROW} would count",
        ),
    }
    return {number: Estimate(float(holds), note=note) for number, (holds, note) in signs.items()}


def requested_methods(settings: Settings) -> list[str]:
    names = split_names(settings.blim.method)
    return [*METHODS, AUTO] if names == ["all"] else names


def first_with_an_answer(methods: list[str], candidates: Candidates) -> Estimate:
    method = next((name for name in methods if candidates(name).blim.exists), methods[0])
    reason = "the first method listed that has an answer" * (len(methods) > 1)
    return candidates(method).blim.noting(reason).labelled(method)


def among_given(offered: Estimates, asked: Callable[[], list[str]]) -> Estimate | None:
    """The one candidate that was given, or the one of several that the user names."""
    if not offered:
        return None
    names = list(offered) if len(offered) == 1 else [name for name in offered if name in asked()]
    if len(names) != 1:
        place = next(iter(offered.values())).source.place
        raise RefptsError(
            f"{place}: the rows offer Blim by {', '.join(offered)} and select none; set blim.method to one"
        )
    return offered[names[0]].labelled(offered[names[0]].label or names[0])
