"""ICES's system: Fmsy from EqSim, reduced in proportion to SSB below MSY Btrigger."""

from refpts_cli.analysis.management.point_lookup import PointSets
from refpts_cli.analysis.management.systems.definition import AdviceSystem, DesignedRule
from refpts_cli.equilibrium.status_schemes import SCHEMES
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.results.estimates import required_value
from refpts_cli.settings.stock_keys import Settings


def _rule(points: PointSets, _settings: Settings) -> DesignedRule:
    fmsy = points.in_force("fmsy")
    btrigger = points.in_force("btrigger")
    rule = HarvestRule(required_value(fmsy, "FMSY"), required_value(btrigger, "MSY Btrigger"))
    return DesignedRule(rule, points.estimated("bthresh").value, fmsy.without_interval().note)


SYSTEM = AdviceSystem(
    name="ices",
    title="ICES",
    scheme=SCHEMES["ices"],
    rule=_rule,
    headline="msy",
    rebuilding_target="btrigger",
    recovery_tests={"blim": 0.95, "btrigger": 0.5},
    rebuilding_scenarios=("msy", "fmsy", "fsq"),
)
