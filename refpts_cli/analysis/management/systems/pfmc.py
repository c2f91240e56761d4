"""The Pacific council's groundfish system: the OFL, the P* buffer, and the 40-10 or 25-5 rule."""

import math
from dataclasses import replace
from statistics import NormalDist

import numpy as np

from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.management.point_lookup import PointLookup, PointSets
from refpts_cli.analysis.management.systems.councils import COUNCIL_TERMS, council_scheme
from refpts_cli.analysis.management.systems.definition import (
    AdviceSystem,
    AgreedShare,
    DesignedRule,
)
from refpts_cli.numerics.arrays import Array
from refpts_cli.projection.harvest_rule import HarvestRule
from refpts_cli.projection.short_term import Outlook
from refpts_cli.results.estimates import (
    Estimate,
    Estimates,
    Origin,
    required_value,
    word_estimate,
)
from refpts_cli.results.rounding import rounded
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.key_tracking import value_of
from refpts_cli.settings.management_keys import Forecast
from refpts_cli.settings.stock_keys import Settings
from refpts_cli.settings.system_defaults import PACIFIC_GROUPS, council_of, pacific_group

_HIGHEST_SIGMA = 2
_YEARS_TO_FIRST_LIMIT = 3  # after the last year with catch


def buffer_in(options: Forecast, year: int, last_with_catch: int) -> Estimate:
    """Return the ABC as a share of the OFL: as stated, or else exp(z(P*) sigma) to three decimals.

    Sigma widens with each year since the assessment. A stated buffer holds until the next one.
    """
    if isinstance(options.buffers, dict):
        by_year = {int(stated_year): buffer for stated_year, buffer in options.buffers.items()}
        latest = max((listed for listed in by_year if listed <= year), default=min(by_year))
        return Estimate(by_year[latest], note="The buffer is set in forecast.buffers.")
    if options.buffers is not None:
        return Estimate(options.buffers, note="The buffer is set in forecast.buffers.")
    years_since_assessment = max(year - last_with_catch - 2, 0)
    sigma = min(_HIGHEST_SIGMA, options.sigma * (1 + options.sigma_growth * years_since_assessment))
    buffer = round(math.exp(NormalDist().inv_cdf(options.pstar) * sigma), 3)
    return Estimate(
        buffer, note=f"The buffer follows from P* = {options.pstar:g} and sigma = {sigma:.4g}."
    )


def _ramp(point: PointLookup, options: Forecast) -> HarvestRule:
    """Return the F of the OFL with the ramp that reduces it."""
    assert options.ramp is not None  # The system has a default.
    top, foot = options.ramp
    b0 = required_value(point("b0"), "B0")
    return HarvestRule(
        f=required_value(point("fbrp"), "F of the OFL"),
        trigger=top * b0,
        stop=foot * b0,
        ramps_catch=float(options.ramp_on != "linear-f"),
    )


def _with_source(inputs: Inputs, key: str, estimate: Estimate) -> Estimate:
    source = inputs.source_of_keys(key)
    note = f"This is the default. Set {key} to change it."
    if source.origin is Origin.CHOSEN:
        note = f"This is set in {key}."
    return replace(estimate, note=note, source=source)


def _choices(inputs: Inputs) -> Estimates:
    """Return the species group. Warn if it is not set, and the F of the OFL is another group's."""
    settings = inputs.stock.settings
    group = pacific_group(settings)
    is_flatfish_f = settings.brp.percent == PACIFIC_GROUPS["flatfish"].spr_percent
    if is_flatfish_f and group != "flatfish" and not settings.species_group:
        inputs.warn(
            WarningCode.DOUBTFUL_SETTING,
            f"F30% is the proxy for flatfish, but the targets are those of {group}. Set "
            "species_group.",
            "species_group",
        )
    if settings.species_group:
        _warn_of_departures_from(group, inputs)
    choice = _with_source(inputs, "species_group", word_estimate(group, ""))
    if not settings.species_group and group != "rockfish":
        key = "forecast.ramp" if group == "flatfish" else "brp.percent"
        note = f"The group is inferred from {key}. Set species_group to change it."
        choice = replace(choice, note=note)
    return {"species_group": choice}


def _warn_of_departures_from(group: str, inputs: Inputs) -> None:
    """Warn of each setting that overrides the chosen species group's own value."""
    proxies = PACIFIC_GROUPS[group]
    usual_values: dict[str, object] = {
        "brp.percent": proxies.spr_percent,
        "forecast.ramp": [proxies.target, proxies.foot],
    }
    for key, usual in usual_values.items():
        value = value_of(inputs.stock.settings, key)
        if key in inputs.keys_set and value != usual:
            inputs.warn(
                WarningCode.DOUBTFUL_SETTING,
                f"{key} is set to {value}, which overrides the council's {usual} for {group}. "
                f"Remove {key} to use the council's value.",
                key,
            )


def _warn_of_rows_that_move_no_limit(inputs: Inputs) -> None:
    """Warn of hand-written points that a user may expect the ramp to follow."""
    for name in ("btrg", "btrigger"):
        given = inputs.given.targets.get(name)
        if given is not None and given.source.origin is Origin.GIVEN:
            inputs.warn(
                WarningCode.DOUBTFUL_SETTING,
                f"{given.source.place}: The supplied {name} does not move the SSB below which the "
                "harvest control rule reduces the catch, which is a share of B0. To move it, set "
                "forecast.ramp or supply b0.",
                name,
            )


class PacificLimits:
    """The Pacific council's `CatchLimits`."""

    def __init__(self, inputs: Inputs, point: PointLookup, last_with_catch: int) -> None:
        self._inputs = inputs
        self._options = inputs.settings.forecast
        self._last_with_catch = last_with_catch
        self._ramp = _ramp(point, self._options)
        _warn_of_rows_that_move_no_limit(inputs)

    @property
    def description(self) -> str:
        return f"This F takes the ACL. The F of the OFL is {rounded(float(self._ramp.f))}."

    @property
    def assumptions(self) -> Estimates:
        """Return the species group, the ramp and what sets the buffer, each with its source."""
        options = self._options
        assert options.ramp is not None
        top, foot = options.ramp
        by_key = {
            "ramp_top_share": ("forecast.ramp", Estimate(top)),
            "ramp_foot_share": ("forecast.ramp", Estimate(foot)),
            "ramp_on": ("forecast.ramp_on", word_estimate(options.ramp_on, "")),
            "buffer_on": ("forecast.buffer_on", word_estimate(options.buffer_on, "")),
        }
        if options.buffers is None:
            by_key["pstar"] = ("forecast.pstar", Estimate(options.pstar))
            by_key["buffer_sigma"] = ("forecast.sigma", Estimate(options.sigma))
            by_key["sigma_growth"] = ("forecast.sigma_growth", Estimate(options.sigma_growth))
        return _choices(self._inputs) | {
            quantity: _with_source(self._inputs, key, estimate)
            for quantity, (key, estimate) in by_key.items()
        }

    def constants(self, year: int) -> Estimates:
        return {"buffer": buffer_in(self._options, year, self._last_with_catch)}

    def _catch(self, outlook: Outlook, buffer: float, ramp_share: Array | float) -> Array:
        """Return the OFL less the buffer and the ramp, each of which acts on the catch or on F."""
        on_f: Array | float = 1.0
        on_catch: Array | float = 1.0
        for share, acts_on in (
            (buffer, self._options.buffer_on),
            (ramp_share, self._options.ramp_on),
        ):
            if acts_on == "catch":
                on_catch = on_catch * share
            else:
                on_f = on_f * share
        return on_catch * outlook.measured("catch", on_f * self._ramp.f)

    def limits(self, outlook: Outlook, year: int) -> dict[str, Array]:
        buffer = self.constants(year)["buffer"].value
        at_ofl = outlook.first_year(self._ramp.f)
        return {
            "ofl": at_ofl.catch,
            "abc": self._catch(outlook, buffer, ramp_share=1.0),
            "acl": self._catch(outlook, buffer, self._ramp.share_at(at_ofl.ssb)),
        }

    def f(self, outlook: Outlook, year: int) -> Array:
        acl = self.limits(outlook, year)["acl"]
        f = outlook.f_in_each_iteration("catch", acl, highest_f=float(self._ramp.f))
        return np.where(acl > 0, f, 0)


def _rule(points: PointSets, settings: Settings) -> DesignedRule:
    """Return the rule for a simulation, in which the first year's buffer and the ramp act on F."""
    ramp = _ramp(points.in_force, settings.forecast)
    buffer = buffer_in(settings.forecast, _YEARS_TO_FIRST_LIMIT, last_with_catch=0).value
    return DesignedRule(
        ramp._replace(f=buffer * ramp.f),
        points.in_force("bthresh").value,
        f"The target F is the F of the OFL times a buffer of {buffer:g}.",
    )


def _agreed_targets(settings: Settings) -> dict[str, AgreedShare]:
    council = council_of(settings)
    return {
        "btrg": AgreedShare("b0", council.share_of_b0),
        "bthresh": AgreedShare("b0", council.share_of_b0 * council.overfished_share),
    }


SYSTEM = AdviceSystem(
    name="pfmc",
    title="the Pacific council",
    scheme=council_scheme(
        ("overfished", "precautionary", "healthy"),
        context=("b0",),
    ),
    rule=_rule,
    headline="pfmc",
    catch_limits=PacificLimits,
    agreed_targets=_agreed_targets,
    terms=COUNCIL_TERMS | {"fbrp": "F of the OFL", "btrg": "Target SSB"},
    choices=_choices,
    stays_rebuilt=True,
)
