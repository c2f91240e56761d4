"""Choose among the Blim methods: automatically, by ICES stock type, or as the user asks."""

import math
from collections.abc import Callable

import numpy as np

from refpts_cli.analysis.reference_points.blim_methods import (
    ENOUGH_PAIRS_EACH_SIDE,
    METHODS,
    Candidate,
    Evidence,
    fraction_of_b0,
    pairs_each_side,
)
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.statistics import trend
from refpts_cli.results.estimates import Estimate, Estimates, Reason, Unavailable
from refpts_cli.results.rounding import rounded
from refpts_cli.settings.stock_keys import Settings, split_names

AUTO = "auto"
OVERFISHED = "overfished"  # Blim is Bthresh, the level below which a stock is overfished.
WELL_DEFINED_CV = 0.3
_LEAST_LIKELIHOOD_RATIO = 3.84  # the 95th percentile of chi-squared with one degree of freedom
ICES_TYPES = {
    1: "p80",  # spasmodic recruitment
    2: "hockey-stick",  # a clear plateau
    3: "highest-ssb",  # no plateau
    4: "from-bpa",  # recruitment rises as SSB falls
    5: "lowest-ssb",  # no sign of impaired recruitment
    6: "from-bpa",  # a narrow range of SSB
}
_HIGHEST_SHARE_OF_B0 = 0.3
_SPASMODIC_RATIO = 5  # the highest recruitment over the median
_NARROW_RATIO = 3  # the highest SSB over the lowest

Candidates = Callable[[str], Candidate]  # gives Blim by the method of that name


def _judge_breakpoint(hockey_stick: Candidate, evidence: Evidence) -> tuple[bool, str]:
    """Return whether the hockey stick's breakpoint is well defined, and the reason.

    Its bootstrap CV must be under 0.3, at least 3 pairs must lie on each side of it, and the
    likelihood ratio n log(RSS of a flat line / RSS of the hockey stick) must exceed 3.84.
    """
    if not hockey_stick.blim.exists:
        return False, "there is no breakpoint"
    if hockey_stick.boundary in ("lowest-ssb", "highest-ssb"):
        end = hockey_stick.boundary.removesuffix("-ssb")
        return False, f"the breakpoint lies at the {end} SSB, not inside the data"
    cv = hockey_stick.cv
    if math.isnan(cv):
        return True, "the breakpoint was given"
    if cv >= WELL_DEFINED_CV:
        return False, f"the breakpoint's CV of {cv:.2f} is not under {WELL_DEFINED_CV}"

    below, above = pairs_each_side(evidence.pairs, hockey_stick.blim.value)
    if min(below, above) < ENOUGH_PAIRS_EACH_SIDE:
        return False, (
            f"the breakpoint has {below} of the pairs below it and {above} above it, "
            f"and needs {ENOUGH_PAIRS_EACH_SIDE} on each side"
        )
    ratio = 2 * (evidence.solved("hockey-stick").loglik - evidence.solved("geometric-mean").loglik)
    if ratio <= _LEAST_LIKELIHOOD_RATIO:
        return False, (
            "the segmented regression does not fit clearly better than a flat line "
            f"(its likelihood ratio of {ratio:.1f} is not above {_LEAST_LIKELIHOOD_RATIO})"
        )
    return True, (
        f"the breakpoint lies inside the data, its CV of {cv:.2f} is under {WELL_DEFINED_CV}, "
        f"and it fits better than a flat line (likelihood ratio {ratio:.1f})"
    )


def _problem_with_b0(evidence: Evidence) -> str:
    """Return why Blim cannot be based on B0, or "" if it can."""
    blim = fraction_of_b0(evidence)
    if blim.reason is Reason.ON_BOUNDARY:
        return "R0 is on its boundary"
    if not blim.exists:
        return "there is no B0"
    series = evidence.chosen.history.series
    if len(series.years) and blim.value > series.ssb[evidence.usable_years].max():
        return "the fraction of B0 is above the highest SSB seen"
    return ""


def _automatic_method(
    candidates: Candidates, evidence: Evidence, bthresh: Callable[[], float]
) -> tuple[str, str]:
    """Return the method that `automatic` takes, and the reason."""
    hockey_stick = candidates("hockey-stick")
    is_well_defined, reason = _judge_breakpoint(hockey_stick, evidence)
    if is_well_defined and math.isnan(hockey_stick.cv):  # the breakpoint was given
        return "hockey-stick", reason

    problem = _problem_with_b0(evidence)
    if problem and hockey_stick.blim.exists:
        method = "hockey-stick" if is_well_defined else "p80"
        return method, f"{reason}, and {problem}"
    if not is_well_defined:
        method = "b0-fraction" if candidates("b0-fraction").blim.exists else "hockey-stick"
        return method, reason

    ceiling = _HIGHEST_SHARE_OF_B0 * evidence.chosen.point("b0").value

    def is_low_enough(method: str) -> bool:
        blim = candidates(method).blim.value  # NaN if the method has no answer
        if blim <= ceiling:
            threshold = bthresh()  # NaN if the stock has none
            return math.isnan(threshold) or blim < threshold
        return False

    if is_low_enough("hockey-stick"):
        return "hockey-stick", reason
    reason = (
        f"the breakpoint, at {rounded(hockey_stick.blim.value)}, "
        f"is above {_HIGHEST_SHARE_OF_B0} B0 or Bthresh"
    )
    if is_low_enough("conditioned-hockey-stick"):
        return "conditioned-hockey-stick", reason
    return "b0-fraction", f"{reason}, and so is the conditioned one"


def automatic_blim(
    candidates: Candidates, evidence: Evidence, bthresh: Callable[[], float]
) -> Estimate:
    """Return Blim by the method that suits the data, labelled with that method.

    A breakpoint is well defined if it is precise, has pairs on both sides, and fits clearly better
    than a flat line. A Blim is low enough if it is at most 0.3 B0 and below Bthresh. A given
    breakpoint is always taken. Otherwise:

    1. If B0 cannot be relied on, take hockey-stick if it is well defined, else p80.
    2. If the breakpoint is well defined, take the first of hockey-stick and
       conditioned-hockey-stick that is low enough.
    3. Take b0-fraction.
    """
    method, reason = _automatic_method(candidates, evidence, bthresh)
    blim = candidates(method).blim
    note = f"the method {method} was selected automatically, because {reason}"
    return blim.with_note(note if blim.exists else reason).with_label(method)


def blim_of_ices_type(number: int, candidates: Candidates) -> Estimate:
    """Return Blim by the method for an ICES stock type, labelled with that method."""
    method = ICES_TYPES[number]
    return candidates(method).blim.with_note(f"ICES type {number}").with_label(method)


def support_for_types(candidates: Candidates, evidence: Evidence) -> dict[int, Estimate]:
    """Return, for each ICES stock type, 1 if the data are consistent with it and 0 if not.

    Each note says what was looked at.
    """
    try:
        pairs = evidence.pairs
        hockey_stick = candidates("hockey-stick")
    except Unavailable as error:
        return dict.fromkeys(ICES_TYPES, error.estimate)
    peak_ratio = pairs.recruits.max() / np.median(pairs.recruits)
    ssb_ratio = pairs.ssb.max() / pairs.ssb.min()
    slope, se = trend(np.log(pairs.ssb), np.log(pairs.recruits))
    has_plateau, about_breakpoint = _judge_breakpoint(hockey_stick, evidence)
    about_slope = (
        f"log recruits against log SSB have a slope of {slope:.2f}, with standard error {se:.2f}"
    )

    def support(is_consistent: bool, note: str) -> Estimate:
        return Estimate(float(is_consistent), note=note)

    return {
        1: support(
            peak_ratio > _SPASMODIC_RATIO,
            f"spasmodic: the best year class is {peak_ratio:.1f} times the median; "
            f"{_SPASMODIC_RATIO} would count",
        ),
        2: support(has_plateau, f"a clear plateau: {about_breakpoint}"),
        3: support(
            hockey_stick.boundary == "highest-ssb" and slope > 2 * se,
            f"no plateau: {about_breakpoint}; {about_slope}",
        ),
        4: support(slope < -2 * se, f"recruitment rises as SSB falls: {about_slope}"),
        5: support(
            abs(slope) <= 2 * se and not has_plateau and ssb_ratio >= _NARROW_RATIO,
            f"no sign of impairment: {about_slope}",
        ),
        6: support(
            ssb_ratio < _NARROW_RATIO,
            f"a narrow range: the highest SSB is {ssb_ratio:.1f} times the lowest; "
            f"under {_NARROW_RATIO} would count",
        ),
    }


def requested_methods(settings: Settings) -> list[str]:
    """Return the names of the methods that blim.method asks for."""
    names = split_names(settings.blim.method)
    return [*METHODS, AUTO] if names == ["all"] else names


def first_with_an_answer(methods: list[str], candidates: Candidates) -> Estimate:
    """Return Blim by the first method that has one, or else the first method's empty Blim."""
    selected = methods[0]
    for method in methods:
        if candidates(method).blim.exists:
            selected = method
            break
    blim = candidates(selected).blim
    if len(methods) > 1:
        blim = blim.with_note("the first method listed that has an answer")
    return blim.with_label(selected)


def among_given(offered: Estimates, asked: Callable[[], list[str]]) -> Estimate | None:
    """Return the only Blim in the given rows, or the one of several whose method is asked for."""
    if not offered:
        return None
    methods = list(offered)
    if len(methods) > 1:
        methods = [method for method in methods if method in asked()]
    if len(methods) != 1:
        place = next(iter(offered.values())).source.place
        raise RefptsError(
            f"{place}: the rows offer Blim by {', '.join(offered)} and select none; "
            "set blim.method to one"
        )
    [method] = methods
    blim = offered[method]
    return blim.with_label(blim.label or method)
