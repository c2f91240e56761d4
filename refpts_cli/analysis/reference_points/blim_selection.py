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
from refpts_cli.results.sentences import sentences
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
        return False, "The segmented regression has no breakpoint."
    if hockey_stick.boundary in ("lowest-ssb", "highest-ssb"):
        end = hockey_stick.boundary.removesuffix("-ssb")
        return (
            False,
            f"The segmented regression's breakpoint lies at the {end} SSB, not inside the data.",
        )
    cv = hockey_stick.cv
    if math.isnan(cv):
        return True, "The breakpoint was supplied or fixed."
    if cv >= WELL_DEFINED_CV:
        return (
            False,
            f"The segmented regression's breakpoint is poorly estimated (its CV of {cv:.2f} is "
            f"not under {WELL_DEFINED_CV}).",
        )

    below, above = pairs_each_side(evidence.pairs, hockey_stick.blim.value)
    if min(below, above) < ENOUGH_PAIRS_EACH_SIDE:
        return False, (
            f"The segmented regression's breakpoint has {below} of the observations below it and "
            f"{above} above it, and needs {ENOUGH_PAIRS_EACH_SIDE} on each side."
        )
    ratio = 2 * (evidence.solved("hockey-stick").loglik - evidence.solved("geometric-mean").loglik)
    if ratio <= _LEAST_LIKELIHOOD_RATIO:
        return False, (
            "The segmented regression does not fit clearly better than a flat line (its "
            f"likelihood ratio of {ratio:.1f} is not above {_LEAST_LIKELIHOOD_RATIO})."
        )
    return True, (
        f"The breakpoint lies inside the data, is well estimated (CV {cv:.2f}), and fits better "
        f"than a flat line (likelihood ratio {ratio:.1f})."
    )


def _problem_with_b0(evidence: Evidence) -> str:
    """Return why Blim cannot be based on B0, or "" if it can."""
    blim = fraction_of_b0(evidence)
    if blim.reason is Reason.ON_BOUNDARY:
        return "B0 cannot be used, because R0 is on its boundary."
    if not blim.exists:
        return "There is no B0."
    series = evidence.chosen.history.series
    if len(series.years) and blim.value > series.ssb[evidence.usable_years].max():
        return "A fraction of B0 would put Blim above the highest observed SSB."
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
        return method, sentences(reason, problem)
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
        f"The segmented regression's breakpoint ({rounded(hockey_stick.blim.value)}) is above "
        f"{_HIGHEST_SHARE_OF_B0:.0%} of B0, or above Bthreshold."
    )
    if is_low_enough("conditioned-hockey-stick"):
        return "conditioned-hockey-stick", reason
    return "b0-fraction", sentences(
        reason, "Constraining it by B0 gives no breakpoint that is low enough."
    )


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
    if blim.exists:
        return blim.with_closing_note("This method was selected automatically.", reason).with_label(
            method
        )
    return blim.with_note(reason).with_label(method)


def blim_of_ices_type(number: int, candidates: Candidates) -> Estimate:
    """Return Blim by the method for an ICES stock type, labelled with that method."""
    method = ICES_TYPES[number]
    return (
        candidates(method)
        .blim.with_note(f"The method is that for ICES stock type {number}.")
        .with_label(method)
    )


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
        f"The slope of log recruitment against log SSB is {slope:.2f} (standard error {se:.2f})."
    )

    about_range = (
        f"The highest SSB is {ssb_ratio:.1f} times the lowest, and under {_NARROW_RATIO} counts "
        "as narrow."
    )

    def support(is_consistent: bool, note: str) -> Estimate:
        return Estimate(float(is_consistent), note=note)

    return {
        1: support(
            peak_ratio > _SPASMODIC_RATIO,
            f"Type 1 means spasmodic recruitment. The largest year class is {peak_ratio:.1f} "
            f"times the median, and over {_SPASMODIC_RATIO} counts as spasmodic.",
        ),
        2: support(has_plateau, f"Type 2 means a clear plateau in recruitment. {about_breakpoint}"),
        3: support(
            hockey_stick.boundary == "highest-ssb" and slope > 2 * se,
            f"Type 3 means no plateau in recruitment. {about_breakpoint} {about_slope}",
        ),
        4: support(
            slope < -2 * se, f"Type 4 means that recruitment rises as SSB falls. {about_slope}"
        ),
        5: support(
            abs(slope) <= 2 * se and not has_plateau and ssb_ratio >= _NARROW_RATIO,
            "Type 5 means no sign of impaired recruitment over a wide range of SSB. "
            f"{about_slope} {about_range}",
        ),
        6: support(
            ssb_ratio < _NARROW_RATIO,
            f"Type 6 means a narrow range of SSB. {about_range}",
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
        blim = blim.with_closing_note(
            "Of the methods listed, the first that gives a value is selected."
        )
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
