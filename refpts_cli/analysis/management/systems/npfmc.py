"""Tier 3 of the North Pacific council: F35% and F40%, both reduced below B40%."""

from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.management.point_lookup import PointLookup, PointSets
from refpts_cli.analysis.management.systems.councils import (
    COUNCIL_TERMS,
    LimitsByRule,
    council_scheme,
)
from refpts_cli.analysis.management.systems.definition import AdviceSystem, DesignedRule
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.results.estimates import required_value
from refpts_cli.results.rounding import rounded
from refpts_cli.settings.stock_keys import Settings

_ALPHA = 0.05  # the share of B40% at which F reaches 0


def tier_3(point: PointLookup) -> LimitsByRule:
    """Return Tier 3's limits. Below B40%, each F is multiplied by (SSB / B40% - 0.05) / 0.95."""
    b40 = required_value(point("ramp_top"), "B40%")
    f_of_ofl = required_value(point("fbrp"), "F35%")
    f_of_abc = min(required_value(point("ftrg"), "F40%"), f_of_ofl)
    return LimitsByRule(
        overfishing=HarvestRule(f_of_ofl, trigger=b40, stop=_ALPHA * b40),
        acceptable=HarvestRule(f_of_abc, trigger=b40, stop=_ALPHA * b40),
        description=(
            f"The F of the maximum ABC is {rounded(f_of_abc)}, and it is reduced when SSB is "
            f"below B40% ({rounded(b40)})."
        ),
    )


def _catch_limits(_inputs: Inputs, point: PointLookup, _last_year: int) -> LimitsByRule:
    return tier_3(point)


def _rule(points: PointSets, _settings: Settings) -> DesignedRule:
    rule = tier_3(points.in_force).acceptable
    return DesignedRule(rule, points.in_force("bthresh").value, "The target F is the F of the ABC.")


SYSTEM = AdviceSystem(
    name="npfmc",
    title="the North Pacific council's Tier 3",
    scheme=council_scheme(
        ("overfished", "below-target", "healthy"),
        context=("b0",),
    ),
    rule=_rule,
    headline="npfmc",
    catch_limits=_catch_limits,
    terms=COUNCIL_TERMS
    | {
        "fbrp": "F of the OFL",
        "ftrg": "F of the ABC",
        "b0": "B100%",
        "btrg": "Bmsy proxy",
        "btrigger": "B40%",
        "ramp_top": "B40%",
    },
)
