"""What the US councils' systems have in common."""

from dataclasses import dataclass, field

from refpts_cli.analysis.management.systems.definition import AgreedShare
from refpts_cli.equilibrium.status_schemes import Scheme
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.short_term import Outlook
from refpts_cli.results.estimates import Estimates
from refpts_cli.settings.system_defaults import CouncilTargets

COUNCIL_TERMS = {"bthresh": "Overfished level"}


def council_scheme(zones: tuple[str, str, str], context: tuple[str, ...] = ()) -> Scheme:
    """Return a scheme whose zones lie below Bthresh, below Btrg, and above that.

    An F above Fbrp is overfishing.
    """
    return Scheme(
        edges=lambda points: [points["bthresh"], points["btrg"]],
        bands=tuple((zone,) for zone in zones),
        points=("bthresh", "btrg", "fbrp"),
        f_point="fbrp",
        limit=lambda points: points["bthresh"],
        context=context,
        point_set="in-force",
        is_council=True,
    )


def agreed_proxies(council: CouncilTargets) -> dict[str, AgreedShare]:
    """Return a council's status points, if advice.fmsy and advice.bmsy hold its proxies."""
    return {
        "fbrp": AgreedShare("fmsy"),
        "btrg": AgreedShare("bmsy"),
        "bthresh": AgreedShare("bmsy", council.overfished_share),
    }


@dataclass(frozen=True)
class LimitsByRule:
    """Catch limits whose OFL and ABC are each the catch under a harvest rule."""

    overfishing: HarvestRule
    acceptable: HarvestRule
    description: str
    assumptions: Estimates = field(default_factory=dict)

    def constants(self, year: int) -> Estimates:
        return {}

    def limits(self, outlook: Outlook, year: int) -> dict[str, Array]:
        return {
            "ofl": outlook.measured("catch", outlook.f_by_rule_in_each_iteration(self.overfishing)),
            "abc": outlook.measured("catch", self.f(outlook, year)),
        }

    def f(self, outlook: Outlook, year: int) -> Array:
        return outlook.f_by_rule_in_each_iteration(self.acceptable)
