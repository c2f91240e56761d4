"""The reference points that a status scheme uses."""

from refpts_cli.analysis.management.point_lookup import PointLookup, PointSets
from refpts_cli.equilibrium.status_schemes import SCHEMES, Scheme
from refpts_cli.results.estimates import Estimate, Estimates
from refpts_cli.results.labels import label_in_sentence, quantity_label
from refpts_cli.settings.stock_keys import Settings, split_names

_PROXIES = {"fmsy": "fbrp", "bmsy": "btrg"}


def requested_schemes(settings: Settings) -> list[str]:
    """Return the names of the schemes that classify is to apply."""
    names = split_names(settings.classify.scheme or settings.system)
    if names == ["all"]:
        return list(dict.fromkeys([*SCHEMES, settings.system]))
    return names


def scheme_points(scheme: Scheme, points: PointSets, series_point: PointLookup | None) -> Estimates:
    """Return every reference point that a scheme uses or shows, by name.

    `series_point` looks up the points of a stock that has only a series, and so has no estimates.
    """

    def look_up(name: str) -> Estimate:
        if scheme.point_set == "in-force":
            return points.in_force(name)
        if series_point:
            return series_point(name)
        if scheme.point_set == "new-zealand":
            return points.new_zealand(name)
        if name in _PROXIES and not all(points.estimated(point).exists for point in _PROXIES):
            proxy = _PROXIES[name]
            note = (
                f"{label_in_sentence(proxy)} is used in place of {quantity_label(name)}, as the "
                "stock has no MSY reference points."
            )
            return points.estimated(proxy).with_note(note)
        return points.estimated(name)

    return {name: look_up(name).with_label("") for name in scheme.points + scheme.context}
