"""A rebuilding plan: its target, Tmin, Tmax, Frebuild and scenarios."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from refpts_cli.analysis.catch_advice.assumptions import assumptions_of
from refpts_cli.analysis.catch_advice.intermediate_years import (
    Assumption,
    IntermediateYears,
    points_used,
)
from refpts_cli.analysis.catch_advice.outcomes import with_interval
from refpts_cli.analysis.catch_advice.rebuilding_runs import MONTE_CARLO, RebuildingRuns, Runs
from refpts_cli.analysis.catch_advice.scenario_names import (
    STANDARD_SCENARIOS,
    Target,
    biomass_in,
    requested_scenarios,
)
from refpts_cli.analysis.catch_advice.scenarios import Scenarios, fixed_target
from refpts_cli.analysis.management.points_in_force import points_in_force
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.equilibrium.search import HIGHEST_F
from refpts_cli.errors import RefptsError
from refpts_cli.numerics.arrays import Array
from refpts_cli.numerics.distributions import Z95
from refpts_cli.projection.population import total
from refpts_cli.projection.short_term import median_of
from refpts_cli.results.estimates import (
    Estimate,
    Estimates,
    Reason,
    Unavailable,
    for_lack_of,
    undefined,
)
from refpts_cli.results.intervals import binomial
from refpts_cli.results.labels import point_label
from refpts_cli.results.rounding import rounded
from refpts_cli.results.sentences import sentences

NO_FISHING = "f=0"
FREBUILD = "frebuild"

_USUAL_YEARS = 10  # that US law allows, if the stock can rebuild in that time


class Rebuilding:
    """One stock's rebuilding analysis. Raises Unavailable if it lacks a start or a target."""

    def __init__(self, analysis: StockAnalysis) -> None:
        self._analysis = analysis
        inputs = analysis.inputs
        self._options = inputs.settings.rebuild
        self._points = points_in_force(analysis)
        self._system = self._points.system
        self._assumed = assumptions_of(inputs, analysis.curves, plan_years=self._options.years)
        self._years = self._assumed.years
        self._scenarios = Scenarios(inputs, self._points, self._assumed)
        self._intermediate = IntermediateYears(inputs, self._assumed, self._scenarios)
        # The runs start from the forecast's draws. The councils project from the estimates, unless
        # the assessment has a covariance of its own.
        self._start = self._assumed.runs
        drawn = self._assumed.outlooks.drawn
        self._starts_from_draws = not inputs.system.council or bool(
            analysis.history.state_errors or analysis.history.assessment
        )
        if drawn and self._starts_from_draws:
            self._start = drawn
        last_catch: Array | float = analysis.history.series.catch[self._years.last_position]
        for year, intermediate in self._intermediate.by_year.items():
            fished = self._start.first_year(intermediate.policy(self._start, year, last_catch))
            self._start = self._start.after(fished)
            last_catch = fished.catch
        self.target = self._target()
        self._runs = RebuildingRuns(
            self._start,
            last_catch,
            self._years.advised,
            self.target.value,
            stays_rebuilt=self._system.stays_rebuilt,
        )

    def _target(self) -> Estimate:
        stated = self._options.target or self._system.rebuilding_target
        target = biomass_in(stated) if isinstance(stated, str) else Target("ssb", stated)
        assert target is not None  # The settings have been checked.
        amount = self._scenarios.amount(target, self._start)
        source = self._analysis.inputs.source_of_keys("rebuild.target")
        return replace(
            amount, note=amount.note or "The target is set in rebuild.target.", source=source
        )

    @cached_property
    def tmin(self) -> Estimate:
        """Return the first year by which half the runs have reached the target, without fishing."""
        runs = self._runs.under(fixed_target("f", 0), stays_rebuilt=True)
        tmin = self._runs.median_year(
            runs,
            f"Tmin is the median year of rebuilding without fishing from {self._years.advice}.",
        )
        if tmin.value == self._years.advice:
            return tmin.with_note("The stock is at its target already.")
        return tmin

    @cached_property
    def tmax(self) -> Estimate:
        """Return the latest year that US law allows for rebuilding."""
        if not self.tmin.exists:
            return for_lack_of("Tmin", self.tmin)
        start = self._years.advice
        if self.tmin.value - start <= _USUAL_YEARS:
            return Estimate(
                start + _USUAL_YEARS,
                note=f"Tmax is ten years from {start}, because Tmin is no later than that.",
            )
        generation = self._analysis.targets.generation_time
        if not generation.exists:
            return for_lack_of("generation time", generation)
        return Estimate(
            self.tmin.value + round(generation.value), note="Tmax is Tmin plus one generation time."
        )

    @cached_property
    def deadline(self) -> Estimate:
        """Return the year by which the stock is to be rebuilt."""
        year = self._options.year
        if year is None:
            return self.tmax.with_note("The deadline is Tmax.")
        if year not in self._years.advised:
            raise RefptsError(
                f"rebuild.year is {year}; choose one from {self._years.advice} to "
                f"{self._years.last}, or raise rebuild.years"
            )
        source = self._analysis.inputs.source_of_keys("rebuild.year")
        return Estimate(year, note="The deadline is set in rebuild.year.", source=source)

    @cached_property
    def frebuild(self) -> Estimate:
        """Return the highest constant F that rebuilds the stock by the deadline."""
        if not self.deadline.exists:
            return self.deadline.with_closing_note("Set rebuild.year to choose a deadline.")
        year = int(self.deadline.value)
        if year > self._years.last:
            return undefined(
                f"The deadline, {year}, lies beyond the projection. Raise rebuild.years."
            )
        probability = self._options.probability
        f = self._runs.highest_f(year, probability)
        if math.isnan(f):
            share = self._runs.share_rebuilt(self._runs.at_constant(0.0).in_year(year))
            note = (
                f"Even without fishing, the probability of rebuilding by {year} is only "
                f"{share:.3g}."
            )
            return undefined(note, Reason.OUT_OF_REACH)
        if math.isinf(f):
            note = "The stock counts as rebuilt at any F, since it starts at its target."
            return undefined(note, Reason.UNBOUNDED)

        count = self._start.numbers.shape[-1]
        reach = Z95 * math.sqrt(probability * (1 - probability) / count)
        lower = float(np.nan_to_num(self._runs.highest_f(year, probability + reach)))
        upper = min(self._runs.highest_f(year, probability - reach), HIGHEST_F)
        note = (
            f"Frebuild rebuilds the stock by {year} with a probability of {probability:g}. "
            f"{MONTE_CARLO}"
        )
        return Estimate(f, (upper - lower) / (2 * Z95), min(lower, f), max(upper, f), note=note)

    def doubts(self) -> list[str]:
        """Return the reasons why Frebuild, though it exists, is no F for a rebuilding plan."""
        if not self.frebuild.exists:
            return []
        doubts = []
        if self.tmin.value == self._years.advice:
            doubts.append(
                f"The stock is at its target in {self._years.advice} already, so Frebuild is only "
                f"the highest F that leaves it there in {self.deadline.value:.0f}."
            )
        if self._analysis.inputs.system.council:
            f_of_ofl = self._points.point("fbrp").value
            if self.frebuild.value > f_of_ofl:  # false if there is none
                doubts.append(
                    f"Frebuild, {rounded(self.frebuild.value)}, is above the F of the OFL, "
                    f"{rounded(f_of_ofl)}, so fishing at it would be overfishing."
                )
        return doubts

    def _spr(self) -> Estimate:
        """Return the SSB per recruit at Frebuild over that without fishing, in the last year."""
        schedule = self._start.years[-1].schedule

        def spr_at(f: float) -> float:
            fished, unfished = (Fishing(schedule, np.full((1, 1), fbar)) for fbar in (f, 0))
            per_recruit = [total(one.survivorship, one.spawning) for one in (fished, unfished)]
            return median_of(per_recruit[0] / per_recruit[1])

        f = self.frebuild
        return Estimate(
            spr_at(f.value),
            lower=spr_at(f.upper),
            upper=spr_at(f.lower),
            note=f"This is the spawning potential ratio at Frebuild. {MONTE_CARLO}",
        )

    def summary(self) -> Estimates:
        """Return the target, Tmin, Tmax, Frebuild and what follows from it."""
        estimates = {
            "target": self.target,
            "tmin": self.tmin,
            "generation_time": self._analysis.targets.generation_time,
            "tmax": self.tmax,
            "deadline": self.deadline,
            FREBUILD: self.frebuild,
        }
        if not self.frebuild.exists:
            reason = for_lack_of("Frebuild", self.frebuild)
            return estimates | {"spr": reason, "ttarget": reason}
        runs = self._runs.at_constant(self.frebuild.value)
        ttarget = self._runs.median_year(
            runs, "Ttarget is the median year of rebuilding at Frebuild."
        )
        return estimates | {"spr": self._spr(), "ttarget": ttarget}

    @cached_property
    def scenarios(self) -> dict[str, Runs | Estimate]:
        """Return the runs of each scenario, or the reason why it cannot be run."""
        runs: dict[str, Runs | Estimate] = {NO_FISHING: self._runs.at_constant(0.0)}
        if self.frebuild.exists:
            runs[FREBUILD] = self._runs.at_constant(self.frebuild.value)
        settings = self._analysis.settings
        for name in requested_scenarios(settings) or self._system.rebuilding_scenarios:
            if name in STANDARD_SCENARIOS and name not in settings.rules:
                runs[name] = undefined(
                    "Only the forecast command runs this scenario. Here, use the scenario npfmc."
                )
                continue
            try:
                runs.setdefault(name, self._runs.under(self._scenarios.policy(name, self._start)))
            except Unavailable as error:
                runs[name] = error.estimate
        return runs

    def years_of_recovery(self, runs: Runs) -> Estimates:
        """Return the median year of rebuilding, and the years that meet the system's tests."""
        years = {
            "year_rebuilt": self._runs.median_year(runs, "This is the median year of rebuilding.")
        }
        for name, probability in self._system.recovery_tests.items():
            years[f"year_above_{name}"] = self._year_above(runs, name, probability)
        return years

    def _year_above(self, runs: Runs, name: str, probability: float) -> Estimate:
        """Return the first year in which SSB is above a point with over this probability."""
        point = self._points.point(name)
        if not point.exists:
            return for_lack_of(point_label(name), point)
        return runs.first_year(
            lambda year: bool((year.ssb > point.value).mean() > probability),
            f"This is the first year in which SSB is above {rounded(point.value)} with a "
            f"probability over {probability:g}.",
        )

    def by_year(self, runs: Runs) -> dict[int, Estimates]:
        """Return the probability of recovery and the medians, up to the deadline and Tmax."""
        last = np.nanmax([self.tmax.value, self.deadline.value, self._years.advice + _USUAL_YEARS])
        by_year = {}
        for year in self._years.advised:
            if year > last:
                break
            one = runs.in_year(year)
            estimates = {
                "p_rebuilt": binomial(self._runs.share_rebuilt(one), one.ssb.size, MONTE_CARLO)
            }
            for name in self._system.recovery_tests:
                point = self._points.point(name)
                if point.exists:
                    share = float((one.ssb > point.value).mean())
                    estimates[f"p_above_{name}"] = binomial(share, one.ssb.size, MONTE_CARLO)
            for quantity in ("ssb", "catch", "fbar"):
                values = getattr(one, quantity)
                estimates[quantity] = with_interval(median_of(values), values).with_note(
                    "This is the median over the iterations."
                )
            by_year[year] = estimates
        return by_year

    def assumptions(self) -> list[Assumption]:
        """Return what was assumed. Call this last, as it lists the points that have been used."""
        inputs = self._analysis.inputs
        listed = self._intermediate.assumptions()
        if not self._starts_from_draws and not inputs.settings.forecast.draws:
            runs = Estimate(
                inputs.settings.forecast.iterations,
                note=sentences(
                    "All iterations start from the same numbers at age.",
                    self._assumed.how_recruits_are_drawn,
                ),
            )
            listed = [
                one._replace(estimate=runs) if one.quantity == "iterations" else one
                for one in listed
            ]
        probability = Estimate(
            self._options.probability,
            note="This is the required probability of rebuilding by the deadline.",
            source=inputs.source_of_keys("rebuild.probability"),
        )
        listed.append(Assumption("probability", None, probability))
        listed += [
            Assumption(name, None, one) for name, one in self._system.choices(inputs).items()
        ]
        return listed + points_used(self._points, with_blim=False)
