"""Biomass reference points from the recruitment that was seen, without a stock-recruit curve.

The North Pacific council multiplies SSB per recruit by the mean recruitment. In New England they
are medians of a long projection whose recruits are drawn from the estimates.
"""

from functools import cache, cached_property

import numpy as np

from refpts_cli.analysis.inputs.dependencies import LONG_PROJECTION, PER_RECRUIT, kind_named
from refpts_cli.analysis.inputs.precedence import Inputs
from refpts_cli.analysis.reference_points.stock_curves import StockCurves
from refpts_cli.analysis.stock_recruit.mean_recruitment import counted_recruits, mean_recruitment
from refpts_cli.equilibrium.fishing import Fishing
from refpts_cli.numerics.random_streams import generator
from refpts_cli.projection import engine
from refpts_cli.projection.population import Population, total
from refpts_cli.projection.recruit_draws import DrawnRecruits, interpolated_draws
from refpts_cli.results.estimates import Estimate, Estimates, Origin, for_lack_of
from refpts_cli.results.intervals import lognormal
from refpts_cli.results.stock_warnings import WarningCode
from refpts_cli.settings.effects import Kind

_YEARS = 100
_JUDGED_YEARS = 10
_RUNS = 2000


class RecruitmentPoints:
    """B0 and the SSB and yield at any F, in tonnes. `method` says how they are found."""

    def __init__(self, inputs: Inputs, curves: StockCurves, method: str) -> None:
        self._inputs = inputs
        self._curves = curves
        self.method = method
        self._ssb_and_yield = cache(self._work_out_ssb_and_yield)

    @cached_property
    def mean_recruits(self) -> Estimate:
        """Return the arithmetic mean recruitment, in thousands."""
        given = self._inputs.given.at_seen_recruitment(self.method).get("recruits")
        if given is not None and given.source.origin is Origin.GIVEN:
            self._inputs.warn(
                WarningCode.UNUSED_ROW,
                f"{given.source.place}: The mean recruitment always comes from the data, so this "
                "row is not used. Set recruitment.years, or supply b0 or btrg instead.",
                given.source.place,
            )
        series = self._curves.history.recruitment_series
        options = self._inputs.settings.recruitment
        years, _ = counted_recruits(series, options)
        mean = mean_recruitment(series, options)
        note = f"This is the arithmetic mean of {len(years)} years, {years[0]} to {years[-1]}."
        return lognormal(mean.value, mean.se / mean.value, note)

    def recruits_behind_b0(self) -> float:
        """Return the mean recruitment, or the one that a hand-written B100% implies.

        B40% and B35% are shares of B100%, so they must follow such a row.
        """
        given_b0 = self._inputs.given.at_seen_recruitment(self.method).get("b0")
        if given_b0 is None or given_b0.source.origin is not Origin.GIVEN:
            return self.mean_recruits.value
        unfished = Fishing(self._curves.chosen.yield_schedule, np.zeros((1, 1)))
        return float(given_b0.value / total(unfished.survivorship, unfished.spawning).item())

    def _work_out_ssb_and_yield(self, f: float) -> tuple[float, float]:
        """Return the long-term SSB and yield at a constant F, in tonnes."""
        schedule = self._curves.chosen.yield_schedule
        fishing = Fishing(schedule, np.full((1, 1), f))
        if self.method != LONG_PROJECTION:
            numbers = fishing.survivorship * self.recruits_behind_b0()
            return total(numbers, fishing.spawning).item(), total(numbers, fishing.landed).item()

        settings = self._inputs.settings
        _, seen = counted_recruits(self._curves.history.recruitment_series, settings.recruitment)
        rng = generator(settings.seed, "long projection")
        future = DrawnRecruits(schedule, interpolated_draws(seen, rng, (_YEARS, 1, _RUNS)))
        recruits = np.full((1, 1), self.mean_recruits.value)
        population = Population.at_equilibrium(fishing, recruits, _RUNS)
        years = list(engine.run(population, future, engine.at_constant(fishing), _JUDGED_YEARS))
        return (
            float(np.median([year.ssb for year in years])),
            float(np.median([year.landings for year in years])),
        )

    def _with_error(self, value: float) -> Estimate:
        if self.method == LONG_PROJECTION:
            basis = (
                f"This is the median of the last {_JUDGED_YEARS} of {_YEARS} projected years, "
                f"over {_RUNS} iterations."
            )
        else:
            basis = "This is the equilibrium at the mean recruitment."
        log_se = self.mean_recruits.se / self.mean_recruits.value
        return lognormal(
            value, log_se, f"{basis} The interval reflects the uncertainty of the mean recruitment."
        )

    def ssb_at(self, f: Estimate) -> Estimate:
        """Return the SSB that a constant F leaves."""
        if not f.exists:
            return for_lack_of("F to fish at", f)
        ssb, _ = self._ssb_and_yield(f.value)
        return self._with_error(ssb)

    def yield_at(self, f: Estimate) -> Estimate:
        """Return the yield at a constant F."""
        if not f.exists:
            return for_lack_of("F to fish at", f)
        _, caught = self._ssb_and_yield(f.value)
        return self._with_error(caught)

    @staticmethod
    def has(name: str) -> bool:
        """Return whether a point is B0, or the SSB at an F that needs no curve."""
        f_name = name.removeprefix("ssb_")
        is_per_recruit = kind_named("brp", PER_RECRUIT, f_name) is Kind.PER_RECRUIT
        return name == "b0" or (f_name != name and is_per_recruit)

    def point(self, name: str) -> Estimate:
        """Return b0, or the SSB at an F point, such as ssb_fspr40. A given row replaces it."""

        def work_out() -> Estimate:
            if name == "b0":
                return self.ssb_at(Estimate(0.0))
            return self.ssb_at(self._curves.chosen.point(name.removeprefix("ssb_")))

        given = self._inputs.given.at_seen_recruitment(self.method).get(name)
        return self._inputs.decide(Kind.SEEN_RECRUITMENT, given, work_out)

    def reported(self, fbrp: Estimate) -> Estimates:
        """Return the points for brp's table: B0, the SSB at F40% and F35%, and those at Fbrp."""
        points = {"recruits": self.mean_recruits}
        points |= {name: self.point(name) for name in ("b0", "ssb_fspr40", "ssb_fspr35")}
        suffix = "_forecast" if self.method == LONG_PROJECTION else ""
        at_fbrp = {f"bmsy{suffix}": self.ssb_at(fbrp), f"msy{suffix}": self.yield_at(fbrp)}
        for name, estimate in at_fbrp.items():
            points[name] = estimate.with_note("The stock is fished at the FMSY proxy.")
        return points
