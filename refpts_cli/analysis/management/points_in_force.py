"""The reference points in force: the one set that a stock's advice uses.

The set is either `agreed`, the values in the stock file's [advice], or `estimated`, those that
refpts works out or is given with --from. `choose_set` holds the rule for which it is. A row that
is written by hand, or a Blim method that is chosen on a command line, replaces that one point.
"""

from dataclasses import replace
from functools import cache, cached_property, partial
from typing import Any

from refpts_cli.analysis.inputs.dependencies import EQSIM, PER_RECRUIT, decides, kind_named
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.management.point_lookup import (
    PointSets,
    estimated_point,
    new_zealand_point,
)
from refpts_cli.analysis.management.systems import system_of
from refpts_cli.analysis.management.systems.councils import agreed_proxies
from refpts_cli.analysis.reference_points.blim_selection import AUTO, OVERFISHED
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.productivity import THRESHOLD_FRACTION
from refpts_cli.errors import RefptsError
from refpts_cli.results.estimates import Estimate, Estimates, Origin, Reason, Source, word_estimate
from refpts_cli.results.labels import model_label, point_label
from refpts_cli.results.rounding import rounded
from refpts_cli.results.sentences import listed
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.effects import Kind
from refpts_cli.settings.key_tracking import from_text, value_of
from refpts_cli.settings.management_keys import Advice
from refpts_cli.settings.stock_keys import split_names

AGREED = "agreed"
ESTIMATED = "estimated"

_ADVICE_STEPS = ("forecast", "rebuild")
_AGREED_NAMES = Advice.__struct_fields__
_EQSIM_NAMES = ("fmsy", "fmsy_lower", "fmsy_upper", "fpa", "flim", "btrigger")
# A stock with only a series has no estimated targets. These agreed values, times their factors,
# take their place; the first that exists is used.
_SERIES_SUBSTITUTES = {
    "bthresh": (("bmsy", THRESHOLD_FRACTION), ("btrigger", 1), ("bpa", 1)),
    "btrg": (("bmsy", 1),),
    "ftrg": (("fmsy", 1),),
    "fbrp": (("fmsy", 1),),
}


def _command_line_keys(inputs: Inputs) -> dict[str, Any]:
    """Return the keys, with their values, of this command line and of earlier ones in the pipe."""
    keys: dict[str, Any] = {}
    for provenances in inputs.given.provenance.values():
        for provenance in provenances:
            keys |= {key: from_text(text) for key, text in provenance.call_settings.items()}
    stock = inputs.stock
    return keys | {key: value_of(stock.settings, key) for key in stock.choices.on_command_lines}


def _asks_for_eqsim(keys: dict[str, Any]) -> bool:
    return keys.get("fp05.method") == EQSIM or any(key.startswith("eqsim.") for key in keys)


def _chooses_blim(keys: dict[str, Any]) -> bool:
    """Return whether these keys choose a Blim. A survey of methods that includes auto does not."""
    if "blim.ices_type" in keys:
        return True
    methods = split_names(keys.get("blim.method", AUTO))
    if methods == ["all"] or (len(methods) > 1 and AUTO in methods):
        return False
    return any(decides(key, Kind.BLIM) and key != "blim.resamples" for key in keys)


def _has_computed_rows(inputs: Inputs, step: str) -> bool:
    return any(entry.row.step == step and not entry.is_by_hand for entry in inputs.given.entries)


def _is_agreed(inputs: Inputs, name: str) -> bool:
    # These settings are not watched, since a key counts as read only if its value is used.
    return getattr(inputs.stock.settings.advice, name) is not None


def choose_set(inputs: Inputs, steps: tuple[str, ...]) -> Estimate:
    """Choose the set of reference points for a call. The label names it, and the note says why.

    Keys in the stock file under [blim], [eqsim] and the like play no part. They record how the
    last benchmark was made.
    """
    has_agreed_points = any(_is_agreed(inputs, name) for name in _AGREED_NAMES)
    asked_for = inputs.settings.points
    if asked_for == AGREED and not has_agreed_points:
        raise RefptsError(
            "points is 'agreed', but the stock file has no reference points under [advice]; "
            "type them in there, or use --points estimated"
        )
    if asked_for:
        choice = word_estimate(asked_for, f"The {asked_for} reference points were asked for.")
        return replace(choice, source=Source(Origin.CHOSEN, ("points",)))
    if not has_agreed_points:
        return word_estimate(
            ESTIMATED, "The stock file has no agreed reference points under [advice]."
        )
    if _asks_for_eqsim(_command_line_keys(inputs)):
        return word_estimate(
            ESTIMATED, "A command line asked for EqSim, or changed one of its settings."
        )
    if set(steps) & set(_ADVICE_STEPS) and _has_computed_rows(inputs, "fp05"):
        return word_estimate(ESTIMATED, "The results of a benchmark were given with --from.")
    return word_estimate(AGREED, "The agreed reference points under [advice] are the default.")


class PointsInForce:
    """A stock's reference points for advice. `points_in_force` builds it once for a call."""

    def __init__(self, analysis: StockAnalysis) -> None:
        self._analysis = analysis
        self._inputs = analysis.inputs
        self._command_line = _command_line_keys(analysis.inputs)
        self.system = system_of(analysis.settings)
        self._agreed_targets = self.system.agreed_targets(analysis.stock.settings)
        council = analysis.inputs.system.council
        if council and not analysis.stock.has_ages:
            # Nothing can be estimated, so the agreed Fmsy and Bmsy are the council's proxies.
            self._agreed_targets = {**agreed_proxies(council), **self._agreed_targets}
        self._look_up = cache(self._find)
        self.used: Estimates = {}  # every point that has been looked up and has a value

    @cached_property
    def choice(self) -> Estimate:
        """Return which set is in force, as a label, with the reason as its note."""
        return choose_set(self._inputs, self._analysis.steps)

    @property
    def sets(self) -> PointSets:
        """Return the look-ups that harvest rules and status schemes choose from."""
        analysis = self._analysis
        return PointSets(
            estimated=self._estimated_or_by_hand,
            in_force=self.for_ices,
            new_zealand=partial(new_zealand_point, analysis.curves, analysis.targets),
        )

    def point(self, name: str) -> Estimate:
        """Return any reference point in force, such as fmsy, blim or fspr40."""
        return self._recorded(name, self._look_up(name, self._estimates_by_eqsim))

    def for_ices(self, name: str) -> Estimate:
        """Return a point in force for ICES's own rule and scheme, whose estimates are EqSim's."""
        return self._recorded(name, self._look_up(name, True))

    def for_series(self, name: str) -> Estimate:
        """Return a point for a status scheme on a stock that has only a series.

        Such a stock has no equilibria, so a point is a given one or else an agreed one.
        """
        if name in ("blim", "bpa"):
            return self.point(name)
        given = self._given_for_series(name)
        if given is not None and given.exists:
            return given
        substitutes = _SERIES_SUBSTITUTES.get(name, ((name, 1),))
        for agreed_name, factor in substitutes:
            if agreed_name in _AGREED_NAMES and _is_agreed(self._inputs, agreed_name):
                return self._inputs.agreed_point(agreed_name, factor)
        last_name, _ = substitutes[-1]
        if last_name in _AGREED_NAMES:
            return self._inputs.agreed_point(last_name)  # Its note names the key to set.
        return estimated_point(self._analysis, name)

    def _given_for_series(self, name: str) -> Estimate | None:
        """Return a point of a series-only stock that is supplied, or follows from one that is."""
        given = self._inputs.given
        for points in (*given.equilibria.values(), given.targets):
            if name in points and points[name].exists:
                return points[name]
        if name == "bthresh" and "btrg" in given.targets:
            return self._analysis.targets.bthresh
        if name == "ftrg" and (given.ftrg or "fbrp" in given.targets):
            ftrg = self._analysis.stochastic.ftrg
            return ftrg if ftrg.exists else given.targets.get("fbrp")
        return self._by_hand(name)

    def record_wkref_points(self) -> None:
        """Record the WKREF rule's F and trigger among the points that were used."""
        self._recorded("ftrg", self._estimated_or_by_hand("ftrg"))
        self._recorded("wkref_btrigger", self._estimated_or_by_hand("btrigger"))

    def _recorded(self, name: str, point: Estimate) -> Estimate:
        if point.exists:
            self.used.setdefault(name, point)
        return point

    @cached_property
    def _estimates_by_eqsim(self) -> bool:
        """Return whether the estimated Fmsy is EqSim's, and not the stock-recruit curve's."""
        if self._inputs.system.follows_eqsim or _asks_for_eqsim(self._command_line):
            return True
        given = self._inputs.given.stochastic
        methods_given = [method for method, points in given.items() if "fp05" in points]
        if methods_given:
            return EQSIM in methods_given
        return self._inputs.stock.settings.fp05.method == EQSIM

    def _find(self, name: str, by_eqsim: bool) -> Estimate:
        """Find a point in force: written by hand, else agreed, else estimated.

        `by_eqsim` says whether an estimated Fmsy and its like are EqSim's, and not the curve's.
        """
        if name == "blim":
            return self._blim()
        if name == "bpa":
            return self._bpa()
        by_hand = self._by_hand(name)
        if by_hand is not None:
            return by_hand
        point = self._agreed(name, by_eqsim) or self._estimated(name, by_eqsim)
        share = self._agreed_targets.get(name)
        if point.reason is Reason.NEEDS_AGES and share and not _is_agreed(self._inputs, share.key):
            return point.with_closing_note(f"Set advice.{share.key}.")
        if name == "btrigger" and not point.exists:
            bpa = self._bpa()
            if bpa.exists:
                return replace(bpa, note="Bpa is used, as there is no MSY Btrigger.")
        return point

    def _by_hand(self, name: str) -> Estimate | None:
        """Return a point that was written by hand, under whichever step and method it was put."""
        given = self._inputs.given
        candidates = [given.stochastic.get(EQSIM, {}).get(name), given.targets.get(name)]
        if any(name in points for points in given.equilibria.values()):
            selected_curve = self._analysis.curves.chosen.model
            candidates.append(given.equilibria.get(selected_curve, {}).get(name))
        for point in candidates:
            if point is not None and point.source.origin is Origin.GIVEN:
                return point
        return None

    def _agreed(self, name: str, by_eqsim: bool) -> Estimate | None:
        """Return the agreed value, or the lack of one; None if an estimate is to be used."""
        if self.choice.label != AGREED:
            return None
        share = self._agreed_targets.get(name)
        if share and _is_agreed(self._inputs, share.key):
            return self._inputs.agreed_point(share.key, share.factor)
        if name not in _AGREED_NAMES or self._is_always_estimated(name):
            return None
        if _is_agreed(self._inputs, name):
            return self._inputs.agreed_point(name)
        # No estimate fills a gap beside an agreed Fmsy, with which it would not belong. Nor does
        # one of EqSim's beside an agreed Blim, since EqSim is run on the estimated Blim.
        if name in _EQSIM_NAMES:
            has_fmsy = _is_agreed(self._inputs, "fmsy")
            has_blim = _is_agreed(self._inputs, "blim")
            if has_fmsy or (by_eqsim and has_blim):
                return self._inputs.agreed_point(name)
        return None

    def _estimated(self, name: str, by_eqsim: bool) -> Estimate:
        """Return the estimate of a point, with the method that it comes from in its note."""
        analysis = self._analysis
        if by_eqsim and name in _EQSIM_NAMES:
            is_given = name in analysis.given.stochastic.get(EQSIM, {})
            if not analysis.stock.has_ages and not is_given and not _is_agreed(self._inputs, name):
                return self._inputs.agreed_point(name)  # Its note names the key to set.
            return analysis.stochastic.point(EQSIM, name).with_note("The estimate is from EqSim.")
        point = estimated_point(analysis, name)
        needs_no_curve = kind_named("brp", PER_RECRUIT, name) is not None
        if analysis.targets.without_curve:
            return point
        model = analysis.curves.chosen.model
        if name != "flim" and not needs_no_curve and kind_named("brp", model, name):
            return point.with_note(f"The estimate uses the {model_label(model)}.")
        return point

    def _estimated_or_by_hand(self, name: str) -> Estimate:
        """Return an estimate, unless a hand-written row under EqSim's name replaces it."""
        point = estimated_point(self._analysis, name)
        if point.source.origin is Origin.GIVEN:
            return point
        return self._by_hand(name) or point

    @cached_property
    def _uses_agreed_blim(self) -> bool:
        if self.choice.label != AGREED or not _is_agreed(self._inputs, "blim"):
            return False
        given = self._analysis.limits.given_blim
        if given is not None and given.source.origin is Origin.GIVEN:
            return False
        return not _chooses_blim(self._command_line)

    def _blim(self) -> Estimate:
        if self._uses_agreed_blim:
            return self._inputs.agreed_point("blim")
        if self.is_blim_overfished_level:
            return self._look_up("bthresh", False).with_note("The limit is the overfished level.")
        return self._analysis.limits.blim

    @property
    def is_blim_overfished_level(self) -> bool:
        """Whether the Blim in force is the overfished level, as by default under a US council."""
        if self._uses_agreed_blim:
            return False
        blim = self._analysis.limits.blim
        return blim.label == OVERFISHED and blim.source.origin is not Origin.GIVEN

    def _bpa(self) -> Estimate:
        """Return the Bpa that belongs to the Blim in force, unless a Bpa is written by hand."""
        limits = self._analysis.limits
        given = self._inputs.given.limits.get("bpa")
        if given is not None and given.source.origin is Origin.GIVEN:
            return limits.bpa
        is_chosen = any(decides(key, Kind.BPA) for key in self._command_line)
        is_agreed = self.choice.label == AGREED and _is_agreed(self._inputs, "bpa")
        if not self._uses_agreed_blim:
            # An agreed Bpa without an agreed Blim belongs to no other Blim, so it holds.
            stands_alone = is_agreed and not _is_agreed(self._inputs, "blim")
            is_blim_replaced = limits.blim.source.origin is Origin.GIVEN or _chooses_blim(
                self._command_line
            )
            if stands_alone and not is_chosen and not is_blim_replaced:
                return self._inputs.agreed_point("bpa")
            return limits.bpa
        if is_agreed and not is_chosen:
            return self._inputs.agreed_point("bpa")
        blim = self._inputs.agreed_point("blim")
        source = self._inputs.source(Kind.BPA) if is_chosen else blim.source
        return replace(
            limits.bpa_of(blim).with_note("Bpa is calculated from the agreed Blim in advice.blim."),
            source=source,
        )

    def _is_always_estimated(self, name: str) -> bool:
        """Return whether a point is one of a council's that no agreed value stands for."""
        council = self._inputs.system.council
        if council is None:
            return False
        if name == "blim" and self.is_blim_overfished_level:
            return self._is_always_estimated("bthresh")
        if name == "b0" and self._analysis.stock.has_ages:
            # An agreed B0 is that of a curve, and does not belong with targets that use none.
            return not council.uses_a_curve
        return name not in _AGREED_NAMES and name not in self._agreed_targets

    def _title_of(self, name: str) -> str:
        if name == "blim" and self.is_blim_overfished_level:
            name = "bthresh"
        return self.system.terms.get(name) or point_label(name)

    def _warn_if_blim_is_above_bpa(self) -> None:
        """Warn if a Blim and a Bpa from different sources are the wrong way round."""
        blim = self.used.get("blim")
        bpa = self.used.get("bpa")
        if blim and bpa and blim.value > bpa.value and _is_official(blim) != _is_official(bpa):
            self._inputs.warn(
                WarningCode.DOUBTFUL_RESULT,
                f"Blim ({rounded(blim.value)}, {origin_in_words(blim)}) lies above Bpa "
                f"({rounded(bpa.value)}, {origin_in_words(bpa)}). Give both under [advice], or "
                "neither.",
                "blim",
            )

    def explain(self) -> None:
        """Tell the user if the points that were used are a mix, or if a benchmark went unused."""
        self._warn_if_blim_is_above_bpa()
        if not self.used or self.choice.label != AGREED:
            return
        agreed = [self._title_of(name) for name, point in self.used.items() if _is_official(point)]
        others = [
            f"{self._title_of(name)} ({origin_in_words(point)})"
            for name, point in self.used.items()
            if not _is_official(point) and not self._is_always_estimated(name)
        ]
        sentences = []
        if agreed and others:
            sentences.append(
                f"The reference points are a mix of the agreed {listed(dict.fromkeys(agreed))} "
                f"with {listed(dict.fromkeys(others))}."
            )
        elif others:
            names = listed(dict.fromkeys(others))
            sentences.append(f"None of these reference points is an agreed one: {names}.")
        has_unused_blim = self._uses_agreed_blim and _has_computed_rows(self._inputs, "blim")
        if agreed and (has_unused_blim or _has_computed_rows(self._inputs, "fp05")):
            sentences.append(
                "The agreed reference points under [advice] are used, and not those supplied with "
                "--from."
            )
        if sentences:
            message = " ".join([*sentences, "Use --points agreed or --points estimated to choose."])
            self._inputs.log.replace_warning(WarningCode.POINTS_IN_FORCE, message, "points")


def _is_official(point: Estimate) -> bool:
    return point.source.origin is Origin.OFFICIAL


def origin_in_words(point: Estimate) -> str:
    """Say where a reference point came from, as in "agreed" or "from points.csv, row 2"."""
    source = point.source
    if source.origin is Origin.OFFICIAL:
        return "agreed"
    if source.origin is Origin.GIVEN:
        return f"supplied in {source.place}"
    if source.place:
        return f"estimated, and read from {source.place}"
    return "estimated"


def points_in_force(analysis: StockAnalysis) -> PointsInForce:
    """Return the stock's points in force. All steps of a call share them."""
    return analysis.shared(PointsInForce)
