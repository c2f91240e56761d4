"""The diagnostics that can cast doubt on a headline number.

Each is written as a row named doubt_ and its kind, whose note explains it.
"""

from enum import StrEnum

from refpts_cli.results.estimates import Estimate, Estimates

_PREFIX = "doubt_"


class Doubt(StrEnum):
    """A kind of diagnostic."""

    BOUNDARY = "boundary"
    PRIOR = "prior"
    DRIFT = "drift"
    CURVE_CHOICE = "curve_choice"
    RANDOM_WALK = "random_walk"
    BLIM_ON_BOUNDARY = "blim_on_boundary"
    BLIM_BEYOND_DATA = "blim_beyond_data"
    BLIM_ABOVE_BTHRESH = "blim_above_bthresh"
    TARGET_BEYOND_DATA = "target_beyond_data"
    LIFE_TABLE = "life_table"

    @property
    def affected_quantities(self) -> tuple[str, ...]:
        """The quantities on which the diagnostic casts doubt."""
        return _AFFECTED_BY_OTHER_DOUBTS.get(self, _AFFECTED_BY_THE_CURVE)

    @property
    def is_of_the_curve(self) -> bool:
        """Whether the diagnostic is about the stock-recruit curve."""
        return self not in _AFFECTED_BY_OTHER_DOUBTS


_AFFECTED_BY_THE_CURVE = (
    "model",
    "steepness",
    "b0",
    "bmsy",
    "msy",
    "fmsy",
    "fmsy_lower",
    "fmsy_upper",
    "flim",
    "btrg",
    "btrigger",
    "bthresh",
    "fp05",
)
_AFFECTED_BY_OTHER_DOUBTS = {
    Doubt.BLIM_ON_BOUNDARY: ("blim", "bpa"),
    Doubt.BLIM_BEYOND_DATA: ("blim", "bpa"),
    Doubt.BLIM_ABOVE_BTHRESH: ("blim", "bthresh"),
    Doubt.TARGET_BEYOND_DATA: ("btrg", "btrigger", "bthresh", "bmsy", "b0", "msy"),
    Doubt.LIFE_TABLE: ("productivity", "fbrp", "btrg", "btrigger", "bthresh"),
}
_DOUBTS_BY_QUANTITY = {_PREFIX + doubt: doubt for doubt in Doubt}


def doubt_named(quantity: str) -> Doubt | None:
    """Return the diagnostic that a row's quantity names, or None if it names none."""
    return _DOUBTS_BY_QUANTITY.get(quantity)


def as_estimates(doubts: dict[Doubt, str]) -> Estimates:
    """Return an estimate of 1 for each diagnostic that has a text, which becomes its note."""
    return {_PREFIX + doubt: Estimate(1, note=text) for doubt, text in doubts.items() if text}
