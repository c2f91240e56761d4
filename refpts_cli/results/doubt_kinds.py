"""The doubts that can bear on a headline number. Each is a row named doubt_ and its kind, whose note explains it."""

from enum import StrEnum

from refpts_cli.results.estimates import Estimate, Estimates

_PREFIX = "doubt_"
_ON_THE_CURVE = ("model", "steepness", "b0", "bmsy", "msy", "fmsy", "flim", "btrg", "btrigger", "bthresh", "fp05")


class Doubt(StrEnum):
    BOUNDARY = "boundary"
    PRIOR = "prior"
    DRIFT = "drift"
    RANDOM_WALK = "random_walk"
    BLIM_ON_BOUNDARY = "blim_on_boundary"
    BLIM_BEYOND_DATA = "blim_beyond_data"
    BLIM_ABOVE_BTHRESH = "blim_above_bthresh"
    TARGET_BEYOND_DATA = "target_beyond_data"
    LIFE_TABLE = "life_table"

    @property
    def bears_on(self) -> tuple[str, ...]:
        return {
            Doubt.BLIM_ON_BOUNDARY: ("blim", "bpa"),
            Doubt.BLIM_BEYOND_DATA: ("blim", "bpa"),
            Doubt.BLIM_ABOVE_BTHRESH: ("blim", "bthresh"),
            Doubt.TARGET_BEYOND_DATA: ("btrg", "btrigger", "bthresh", "bmsy", "b0", "msy"),
            Doubt.LIFE_TABLE: ("productivity", "fbrp", "btrg", "btrigger", "bthresh"),
        }.get(self, _ON_THE_CURVE)

    @property
    def is_of_the_curve(self) -> bool:
        return self.bears_on is _ON_THE_CURVE


def doubt_named(quantity: str) -> Doubt | None:
    return next((doubt for doubt in Doubt if quantity == _PREFIX + doubt), None)


def as_estimates(doubts: dict[Doubt, str]) -> Estimates:
    """Those that have something to say."""
    return {_PREFIX + doubt: Estimate(1, note=text) for doubt, text in doubts.items() if text}
