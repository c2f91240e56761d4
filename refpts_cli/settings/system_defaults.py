"""What each advice system assumes where the user sets nothing, and how it arrives at its targets.

This is the part of a system that the reference points need. Its harvest rule, status scheme and
catch limits are in analysis/management/systems.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from refpts_cli.settings.stock_keys import Settings


@dataclass(frozen=True)
class CouncilTargets:
    """How a US council's reference points follow from Fbrp, the F of its overfishing limit."""

    # Btrg is a share of the curve's B0, or the SSB at Fbrp under the recruitment that was seen:
    # at its mean, or in a long projection that draws from it.
    basis: Literal["share-of-b0", "mean-recruitment", "long-projection"]
    overfished_share: float  # of Btrg
    share_of_b0: float = 1.0  # Btrg's, if that is the basis
    trigger: str = "btrg"  # the biomass below which the catch rule cuts back, or "" if it does not
    catch_f: str = "fbrp"  # the F point that the acceptable catch starts from
    catch_f_share: float = 1.0

    @property
    def uses_a_curve(self) -> bool:
        """Return whether the targets rest on a stock-recruit curve."""
        return self.basis == "share-of-b0"


@dataclass(frozen=True)
class SystemDefaults:
    """One advice system's defaults."""

    follows_eqsim: bool = False  # EqSim is the projection, and its Fmsy the target F
    council: CouncilTargets | None = None  # None for the targets of Winker et al.
    keys: Mapping[str, Any] = field(default_factory=dict)  # values for keys that are not set
    chosen_by: tuple[str, ...] = ()  # the keys that pick among its sets of defaults
    intermediate_years: int = 1
    left_out_of_run: tuple[str, ...] = ()  # the steps of `refpts run` that it has no use for


class PacificGroup(NamedTuple):
    """The Pacific council's proxies for a group of species. Biomasses are shares of B0."""

    spr_percent: float
    target: float
    overfished: float
    foot: float  # of the ramp, where the catch limit reaches 0


PACIFIC_GROUPS = {
    "rockfish": PacificGroup(spr_percent=50, target=0.40, overfished=0.25, foot=0.10),
    "elasmobranch": PacificGroup(spr_percent=50, target=0.40, overfished=0.25, foot=0.10),
    "roundfish": PacificGroup(spr_percent=45, target=0.40, overfished=0.25, foot=0.10),
    "flatfish": PacificGroup(spr_percent=30, target=0.25, overfished=0.125, foot=0.05),
}


def pacific_group(settings: Settings) -> str:
    """Return the species group: as set, else flatfish if the ramp is theirs, else rockfish."""
    if settings.species_group:
        return settings.species_group
    flatfish = PACIFIC_GROUPS["flatfish"]
    if settings.forecast.ramp == [flatfish.target, flatfish.foot]:
        return "flatfish"
    if settings.brp.percent == PACIFIC_GROUPS["roundfish"].spr_percent:
        return "roundfish"
    return "rockfish"


def _council_keys(settings: Settings, spr_percent: float) -> dict[str, Any]:
    """Return the defaults that all councils share. Their catch is all dead fish."""
    keys: dict[str, Any] = {"blim.method": "overfished", "brp.yield": "catch"}
    if settings.brp.proxy == "spr":
        keys["brp.percent"] = spr_percent
    return keys


def _pacific(settings: Settings) -> SystemDefaults:
    """Return the Pacific council's defaults for the stock's species group."""
    group = PACIFIC_GROUPS[pacific_group(settings)]
    return SystemDefaults(
        council=CouncilTargets(
            "share-of-b0",
            overfished_share=group.overfished / group.target,
            share_of_b0=group.target,
        ),
        keys=_council_keys(settings, group.spr_percent)
        | {
            "brp.basis": "mean",
            "forecast.ramp": [group.target, group.foot],
            "forecast.recruits": "curve",
            "forecast.years": 12,
        },
        chosen_by=("species_group",),
        intermediate_years=2,
        left_out_of_run=("fp05",),
    )


def _north_pacific(settings: Settings) -> SystemDefaults:
    return SystemDefaults(
        council=CouncilTargets(
            "mean-recruitment", overfished_share=0.5, trigger="ssb_fspr40", catch_f="fspr40"
        ),
        keys=_council_keys(settings, 35) | {"forecast.recruits": "mean", "forecast.years": 14},
        left_out_of_run=("fit-sr", "fp05"),
    )


def _new_england(settings: Settings) -> SystemDefaults:
    """Return New England's defaults, in which the ABC is the catch at 75% of the OFL's F."""
    return SystemDefaults(
        council=CouncilTargets(
            "long-projection", overfished_share=0.5, trigger="", catch_f_share=0.75
        ),
        keys=_council_keys(settings, 40)
        | {
            "averaging.biology_years": 5,
            "averaging.selectivity_years": 5,
            "forecast.recruits": "median",
        },
        left_out_of_run=("fit-sr", "fp05"),
    )


_BY_SYSTEM: dict[str, Callable[[Settings], SystemDefaults]] = {
    "wkref": lambda _: SystemDefaults(),
    "ices": lambda _: SystemDefaults(follows_eqsim=True),
    "pfmc": _pacific,
    "npfmc": _north_pacific,
    "nefsc": _new_england,
}


def defaults_of(settings: Settings) -> SystemDefaults:
    """Return the defaults of the system that these settings name."""
    return _BY_SYSTEM[settings.system](settings)


def council_of(settings: Settings) -> CouncilTargets:
    """Return the targets of a system that is known to be a council's."""
    council = defaults_of(settings).council
    assert council is not None
    return council
