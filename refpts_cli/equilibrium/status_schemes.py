"""The status schemes (Winker et al., sections 2 and 3). A new one is one entry in SCHEMES."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from refpts_cli.numerics.arrays import Array

References = Mapping[str, Array]  # NaN where a point does not exist


@dataclass(frozen=True)
class Scheme:
    """Edges cut SSB into bands. A year lies in the band under the first edge that its SSB is below, else the last."""

    edges: Callable[[References], list[Array]]
    bands: tuple[tuple[str, ...], ...]  # each band's zone; or its two, with F above the F point and not
    points: tuple[str, ...]
    f_point: str  # the F that marks overfishing
    limit: Callable[[References], Array]  # the biomass limit
    context: tuple[str, ...] = ()  # points that are shown, but do not decide the zone

    @property
    def zones(self) -> tuple[str, ...]:
        return tuple(zone for band in self.bands for zone in band)

    @property
    def b_point(self) -> str:
        """The biomass that a sound stock lies above."""
        return [point for point in self.points if point.startswith("b") and point != "b0"][-1]

    @property
    def goes_by_f(self) -> bool:
        return len(self.zones) > len(self.bands)

    def zone_numbers(self, ssb: Array, fbar: Array, points: References) -> Array:
        """Positions in `zones`, and -1 where a missing value leaves the zone open."""
        excess = fbar - points[self.f_point]

        def within(band: tuple[str, ...]) -> Array:
            first = self.zones.index(band[0])
            return np.where(np.isnan(excess), -1, first + (excess <= 0)) if len(band) > 1 else np.array(first)

        result = np.broadcast_to(within(self.bands[-1]), np.broadcast(ssb, excess).shape)
        for edge, band in reversed(list(zip(self.edges(points), self.bands, strict=False))):
            result = np.where(np.isnan(ssb - edge), -1, np.where(ssb < edge, within(band), result))
        return result


def _dfo(points: References) -> list[Array]:
    return [np.nextafter(0.4 * points["bmsy"], np.inf), 0.8 * points["bmsy"]]


def _soft_limit(points: References) -> Array:
    return np.fmax(0.5 * points["btrg"], 0.2 * points["b0"])


SCHEMES = {
    "wkref": Scheme(
        lambda points: [points["blim"], points["bthresh"]],
        (("critical",), ("overfished", "rebuilding"), ("overfishing", "sustainable")),
        ("blim", "bthresh", "ftrg"),
        "ftrg",
        lambda points: points["blim"],
        context=("btrg", "btrigger", "bpa"),
    ),
    "kobe": Scheme(
        lambda points: [points["bmsy"]],
        (("red", "yellow"), ("orange", "green")),
        ("bmsy", "fmsy"),
        "fmsy",
        lambda points: 0.4 * points["bmsy"],
    ),
    "ices": Scheme(
        lambda points: [points["blim"], points["bpa"], points["btrigger"]],
        (("reduced-capacity",), ("increased-risk",), ("below-btrigger",), ("full-capacity",)),
        ("blim", "bpa", "btrigger", "fmsy"),
        "fmsy",
        lambda points: points["blim"],
        context=("fpa", "flim"),
    ),
    "dfo": Scheme(
        _dfo,
        (("critical",), ("cautious",), ("healthy",)),
        ("bmsy", "fmsy"),
        "fmsy",
        lambda points: 0.4 * points["bmsy"],
    ),
    "nz": Scheme(
        lambda points: [_soft_limit(points) / 2, _soft_limit(points), points["btrg"]],
        (("collapsed",), ("depleted",), ("below-target",), ("on-target",)),
        ("btrg", "b0", "fbrp"),
        "fbrp",
        _soft_limit,
    ),
    "us": Scheme(
        lambda points: [0.5 * points["bmsy"]],
        (("overfished-and-overfishing", "overfished"), ("overfishing", "sustainable")),
        ("bmsy", "fmsy"),
        "fmsy",
        lambda points: 0.5 * points["bmsy"],
    ),
}
