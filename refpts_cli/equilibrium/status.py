"""The status schemes (Winker et al., sections 2 and 3). A new one is one entry in SCHEMES."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from refpts_cli.numerics import Array

References = Mapping[str, Array]  # NaN where a point does not exist


@dataclass(frozen=True)
class Scheme:
    """`tests` gives, zone by zone, margins that are all positive inside it. The first zone that fits holds."""

    zones: tuple[str, ...]  # the last is where no test fits
    tests: Callable[[Array, Array, References], list[list[Array]]]
    points: tuple[str, ...]
    f_point: str  # the F that marks overfishing
    limit: Callable[[References], Array]  # the biomass limit
    context: tuple[str, ...] = ()  # points that are shown, but do not decide the zone

    def zone_numbers(self, ssb: Array, fbar: Array, points: References) -> Array:
        """Positions in `zones`, and -1 where a missing value leaves the zone open."""
        result = np.full(np.broadcast(ssb, fbar, *points.values()).shape, len(self.zones) - 1)
        for number, margins in reversed(list(enumerate(self.tests(ssb, fbar, points)))):
            stacked = np.array([np.broadcast_to(margin, result.shape) for margin in margins])
            ruled_out, unknown = (stacked <= 0).any(axis=0), np.isnan(stacked).any(axis=0)
            result = np.where(ruled_out, result, np.where(unknown, -1, number))
        return result


def _quadrants(ssb: Array, fbar: Array, biomass: Array, f: Array) -> list[list[Array]]:
    """Low biomass and high F; low biomass; high F."""
    return [[biomass - ssb, fbar - f], [biomass - ssb], [fbar - f]]


def _wkref(ssb: Array, fbar: Array, points: References) -> list[list[Array]]:
    return [[points["blim"] - ssb], *_quadrants(ssb, fbar, points["bthresh"], points["ftrg"])]


def _ices(ssb: Array, fbar: Array, points: References) -> list[list[Array]]:
    return [[points[name] - ssb] for name in ("blim", "bpa", "btrigger")]


def _dfo(ssb: Array, fbar: Array, points: References) -> list[list[Array]]:
    return [[np.nextafter(0.4 * points["bmsy"], np.inf) - ssb], [0.8 * points["bmsy"] - ssb]]


def _soft_limit(points: References) -> Array:
    return np.fmax(0.5 * points["btrg"], 0.2 * points["b0"])


def _nz(ssb: Array, fbar: Array, points: References) -> list[list[Array]]:
    return [[_soft_limit(points) / 2 - ssb], [_soft_limit(points) - ssb], [points["btrg"] - ssb]]


SCHEMES = {
    "wkref": Scheme(
        ("critical", "overfished", "rebuilding", "overfishing", "sustainable"),
        _wkref,
        ("blim", "bthresh", "ftrg"),
        "ftrg",
        lambda points: points["blim"],
        context=("btrg", "btrigger", "bpa"),
    ),
    "kobe": Scheme(
        ("red", "yellow", "orange", "green"),
        lambda ssb, fbar, points: _quadrants(ssb, fbar, points["bmsy"], points["fmsy"]),
        ("bmsy", "fmsy"),
        "fmsy",
        lambda points: 0.4 * points["bmsy"],
    ),
    "ices": Scheme(
        ("reduced-capacity", "increased-risk", "below-btrigger", "full-capacity"),
        _ices,
        ("blim", "bpa", "btrigger", "fmsy"),
        "fmsy",
        lambda points: points["blim"],
        context=("fpa", "flim"),
    ),
    "dfo": Scheme(
        ("critical", "cautious", "healthy"), _dfo, ("bmsy", "fmsy"), "fmsy", lambda points: 0.4 * points["bmsy"]
    ),
    "nz": Scheme(
        ("collapsed", "depleted", "below-target", "on-target"), _nz, ("btrg", "b0", "fbrp"), "fbrp", _soft_limit
    ),
    "us": Scheme(
        ("overfished-and-overfishing", "overfished", "overfishing", "sustainable"),
        lambda ssb, fbar, points: _quadrants(ssb, fbar, 0.5 * points["bmsy"], points["fmsy"]),
        ("bmsy", "fmsy"),
        "fmsy",
        lambda points: 0.5 * points["bmsy"],
    ),
}
