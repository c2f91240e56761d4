"""The advice systems. Each is one file here, with its defaults in settings/system_defaults.py."""

from collections import ChainMap

from refpts_cli.analysis.management.systems import ices, nefsc, npfmc, pfmc, wkref
from refpts_cli.analysis.management.systems.definition import AdviceSystem
from refpts_cli.equilibrium.status_schemes import SCHEMES
from refpts_cli.settings.stock_keys import Settings

SYSTEMS = {
    system.name: system
    for system in (wkref.SYSTEM, ices.SYSTEM, pfmc.SYSTEM, npfmc.SYSTEM, nefsc.SYSTEM)
}
# The general status schemes, and those that belong to one system.
ALL_SCHEMES = ChainMap(SCHEMES, {name: system.scheme for name, system in SYSTEMS.items()})


def system_of(settings: Settings) -> AdviceSystem:
    """Return the advice system that these settings name."""
    return SYSTEMS[settings.system]


def needs_its_own_system(name: str, settings: Settings) -> bool:
    """Return whether a rule or scheme is a council's, while another system is in use.

    It would then run on the other system's reference points, under the council's name.
    """
    return name in SYSTEMS and SYSTEMS[name].catch_limits is not None and name != settings.system
