"""The system of Winker et al.: proxies by productivity, with F capped at Fp05."""

from refpts_cli.analysis.management.point_lookup import PointSets
from refpts_cli.analysis.management.systems.definition import AdviceSystem, DesignedRule
from refpts_cli.equilibrium.status_schemes import SCHEMES
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.results.estimates import required_value
from refpts_cli.settings.stock_keys import Settings


def _rule(points: PointSets, _settings: Settings) -> DesignedRule:
    trigger = required_value(points.estimated("btrigger"), "Btrigger")
    ftrg = required_value(points.estimated("ftrg"), "Ftarget")
    return DesignedRule(
        HarvestRule(ftrg, trigger),
        points.estimated("bthresh").value,
        "The target F is the stock's Ftarget.",
    )


SYSTEM = AdviceSystem(
    name="wkref", title="WKREF", scheme=SCHEMES["wkref"], rule=_rule, headline="wkref"
)
