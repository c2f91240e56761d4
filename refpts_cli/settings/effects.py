"""The kinds of result, and the mark by which a key of the stock file says which it affects.

Every key carries an `Affects` mark, or lies in a section that carries one. From these marks
refpts knows which keys chose a result, which keys a step's rows must record, and which keys a
given row overrides. What each kind of result depends on is in analysis/inputs/dependencies.py.
"""

from dataclasses import dataclass
from enum import Enum


class Kind(Enum):
    """A kind of result. Each value is its name for people."""

    # What the results are worked out from.
    DESCRIPTION = "the description of the stock file"
    DATA_FILES = "the files that hold the data"
    DATA = "the data"
    ASSESSMENT = "the assessment"
    FRAMEWORK = "the advice framework"
    RANDOM_DRAWS = "the random draws"
    POINTS_IN_FORCE = "the choice between agreed and estimated reference points"
    AGREED_LIMITS = "the agreed Blim and Bpa"
    AGREED_TRIGGER = "the agreed MSY Btrigger"
    AGREED_POINTS = "the other agreed reference points"

    # The results of fit-sr, blim, brp and fp05.
    PAIRS = "the stock-recruitment data"
    SCHEDULE = "the biology and selectivity"
    INTERVALS = "the sources of uncertainty"
    CURVE = "the curve"
    SPREAD = "sigma and rho"
    PER_RECRUIT = "the per-recruit points"
    B0 = "B0"
    F_POINT = "the equilibrium F points"
    BIOMASS_POINT = "the equilibrium biomasses"
    SEEN_RECRUITMENT = "the biomasses under the recruitment that was seen"
    EXTRA_POINTS = "the points that are reported on request"
    GROWTH = "r and the generation time"
    PRODUCTIVITY = "the productivity class"
    FBRP = "Fbrp"
    BTRG = "Btrg"
    BTRIGGER = "Btrigger"
    BTHRESH = "Bthresh"
    BLIM = "Blim"
    BLIM_FROM_B0 = "Blim as a fraction of B0"
    BPA = "Bpa"
    FLIM = "Flim"
    CONSTANT_F = "the constant-F projection"
    EQSIM = "EqSim"
    EQSIM_TRIGGER = "MSY Btrigger"
    EQSIM_FPA = "Fpa"
    EQSIM_FMSY = "EqSim's Fmsy"
    FTRG = "Ftrg"
    BLIM_DOUBT = "a doubt about Blim"
    TARGET_DOUBT = "a doubt about the targets"

    # The results that no other result depends on.
    HARVEST_RULES = "the harvest rules"
    SIMULATION = "the evaluation of harvest rules"
    FORECAST = "the forecast"
    REBUILDING = "the rebuilding analysis"
    STATUS = "the stock's status"
    REPORTED = "a result that is only reported"


@dataclass(frozen=True, init=False)
class Affects:
    """Marks a key with the kinds of result that it directly affects.

    `is_shared` says that the key serves several steps. A stock file may then hold it without a
    warning, though the step that is run does not use it or a given row overrides it.
    `also_when_given` says that the key acts on a given result too, so that no row overrides it.
    `unless_set` names another key that takes this one's place when it is set.
    """

    kinds: tuple[Kind, ...]
    is_shared: bool
    also_when_given: bool
    unless_set: str

    def __init__(
        self,
        *kinds: Kind,
        is_shared: bool = False,
        also_when_given: bool = False,
        unless_set: str = "",
    ) -> None:
        object.__setattr__(self, "kinds", kinds)
        object.__setattr__(self, "is_shared", is_shared)
        object.__setattr__(self, "also_when_given", also_when_given)
        object.__setattr__(self, "unless_set", unless_set)
