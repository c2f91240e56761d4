"""The schemes that classify a stock's status (Winker et al., sections 2 and 3).

A new scheme is one entry in SCHEMES. It may name any reference point that refpts works out.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from refpts_cli.numerics.arrays import Array

References = Mapping[str, Array]  # reference points by name; NaN where one does not exist
# Where a scheme's points come from: refpts's estimates, the points in force for advice, or the
# targets of New Zealand's Harvest Strategy Standard.
PointSet = Literal["estimated", "in-force", "new-zealand"]
UNKNOWN_ZONE = -1


@dataclass(frozen=True)
class Scheme:
    """A status scheme. Its edges cut SSB into bands, and a band may be cut again by F.

    A year lies in the band under the first edge that its SSB is below, or else in the last band.
    A band holds one zone, or two: the first for F above `f_point`, the second for F at or below.
    """

    edges: Callable[[References], list[Array]]
    bands: tuple[tuple[str, ...], ...]
    points: tuple[str, ...]  # the reference points that decide the zone
    f_point: str  # the F above which there is overfishing
    limit: Callable[[References], Array]  # the biomass limit
    context: tuple[str, ...] = ()  # reference points that are shown, but do not decide the zone
    point_set: PointSet = "estimated"
    is_council: bool = False  # whether its notes use the US councils' words

    @property
    def zones(self) -> tuple[str, ...]:
        """Return the names of all zones, from the worst band to the best."""
        return tuple(zone for band in self.bands for zone in band)

    @property
    def b_point(self) -> str:
        """Return the name of the biomass that a sound stock lies above."""
        biomasses = [point for point in self.points if point.startswith(("b", "ssb_"))]
        below_unfished = [point for point in biomasses if point != "b0"]
        return (below_unfished or biomasses)[-1]

    @property
    def goes_by_f(self) -> bool:
        """Return whether any zone depends on F."""
        return len(self.zones) > len(self.bands)

    def zone_numbers(self, ssb: Array, fbar: Array, points: References) -> Array:
        """Return each year's position in `zones`, or UNKNOWN_ZONE if a needed value is missing."""
        excess_f = fbar - points[self.f_point]

        def zone_within(band: tuple[str, ...]) -> Array:
            first = self.zones.index(band[0])
            if len(band) == 1:
                return np.array(first)
            return np.select([excess_f > 0, excess_f <= 0], [first, first + 1], UNKNOWN_ZONE)

        # Going down from the best band, each lower edge overwrites the years that lie below it.
        zones = np.broadcast_to(zone_within(self.bands[-1]), np.broadcast(ssb, excess_f).shape)
        for edge, band in reversed(list(zip(self.edges(points), self.bands[:-1], strict=True))):
            zones = np.where(ssb < edge, zone_within(band), zones)
            zones = np.where(np.isnan(ssb - edge), UNKNOWN_ZONE, zones)
        return zones


def _dfo_edges(points: References) -> list[Array]:
    # An SSB of exactly 40% of Bmsy is still critical, so the edge lies just above it.
    return [np.nextafter(0.4 * points["bmsy"], np.inf), 0.8 * points["bmsy"]]


def _soft_limit(points: References) -> Array:
    """Return New Zealand's soft limit: half of Btrg, or a fifth of B0 if that is higher."""
    return np.fmax(0.5 * points["btrg"], 0.2 * points["b0"])


SCHEMES = {
    "wkref": Scheme(
        edges=lambda points: [points["blim"], points["bthresh"]],
        bands=(("critical",), ("overfished", "rebuilding"), ("overfishing", "sustainable")),
        points=("blim", "bthresh", "ftrg"),
        f_point="ftrg",
        limit=lambda points: points["blim"],
        context=("btrg", "btrigger", "bpa"),
    ),
    "kobe": Scheme(
        edges=lambda points: [points["bmsy"]],
        bands=(("red", "yellow"), ("orange", "green")),
        points=("bmsy", "fmsy"),
        f_point="fmsy",
        limit=lambda points: 0.4 * points["bmsy"],
    ),
    "ices": Scheme(
        edges=lambda points: [points["blim"], points["bpa"], points["btrigger"]],
        bands=(("reduced-capacity",), ("increased-risk",), ("below-btrigger",), ("full-capacity",)),
        points=("blim", "bpa", "btrigger", "fmsy"),
        f_point="fmsy",
        limit=lambda points: points["blim"],
        context=("fpa", "flim"),
        point_set="in-force",
    ),
    "dfo": Scheme(
        edges=_dfo_edges,
        bands=(("critical",), ("cautious",), ("healthy",)),
        points=("bmsy", "fmsy"),
        f_point="fmsy",
        limit=lambda points: 0.4 * points["bmsy"],
    ),
    "nz": Scheme(
        edges=lambda points: [_soft_limit(points) / 2, _soft_limit(points), points["btrg"]],
        bands=(("collapsed",), ("depleted",), ("below-target",), ("on-target",)),
        points=("btrg", "b0", "fbrp"),
        f_point="fbrp",
        limit=_soft_limit,
        point_set="new-zealand",
    ),
    "us": Scheme(
        edges=lambda points: [0.5 * points["bmsy"]],
        bands=(("overfished-and-overfishing", "overfished"), ("overfishing", "sustainable")),
        points=("bmsy", "fmsy"),
        f_point="fmsy",
        limit=lambda points: 0.5 * points["bmsy"],
    ),
}
