"""New England's system: the OFL at F40%, and the ABC at three quarters of that F."""

from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.management.point_lookup import PointLookup, PointSets
from refpts_cli.analysis.management.systems.councils import (
    COUNCIL_TERMS,
    LimitsByRule,
    agreed_proxies,
    council_scheme,
)
from refpts_cli.analysis.management.systems.definition import (
    AdviceSystem,
    AgreedShare,
    DesignedRule,
)
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.results.estimates import required_value
from refpts_cli.results.rounding import rounded
from refpts_cli.settings.stock_keys import Settings
from refpts_cli.settings.system_defaults import council_of


def _catch_limits(_inputs: Inputs, point: PointLookup, _last_year: int) -> LimitsByRule:
    f_of_ofl = required_value(point("fbrp"), "FMSY proxy")
    f_of_abc = required_value(point("ftrg"), "F of the ABC")
    return LimitsByRule(
        overfishing=HarvestRule(f_of_ofl),
        acceptable=HarvestRule(f_of_abc),
        description=f"This is the F of the ABC. The F of the OFL is {rounded(f_of_ofl)}.",
    )


def _rule(points: PointSets, _settings: Settings) -> DesignedRule:
    rule = HarvestRule(required_value(points.in_force("ftrg"), "F of the ABC"))
    return DesignedRule(rule, points.in_force("bthresh").value, "The target F is the F of the ABC.")


def _agreed_targets(settings: Settings) -> dict[str, AgreedShare]:
    council = council_of(settings)
    return agreed_proxies(council) | {"ftrg": AgreedShare("fmsy", council.catch_f_share)}


SYSTEM = AdviceSystem(
    name="nefsc",
    title="the New England council",
    scheme=council_scheme(
        ("overfished", "below-target", "healthy"),
    ),
    rule=_rule,
    headline="nefsc",
    catch_limits=_catch_limits,
    agreed_targets=_agreed_targets,
    terms=COUNCIL_TERMS
    | {
        "fbrp": "Fmsy proxy",
        "ftrg": "F of the ABC",
        "btrg": "SSBmsy",
    },
)
