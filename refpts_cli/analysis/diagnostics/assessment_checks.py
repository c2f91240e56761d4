"""An assessment's diagnostics: refits to less data or from other starts, and its residuals."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from refpts_cli.analysis.assessment_run import assessment_model, under_stock_settings
from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.data.observations import Role, StateSpaceData
from refpts_cli.data.stock import Series
from refpts_cli.errors import RefptsError
from refpts_cli.numerics import progress
from refpts_cli.numerics.random_streams import generator
from refpts_cli.results.rows import Table
from refpts_cli.results.sentences import listed, sentences
from refpts_cli.results.stock_warnings import WarningCode

if TYPE_CHECKING:
    from refpts_cli.assessment.state_space.restart import Restart

_Key = TypeVar("_Key")
_FEWEST_YEARS_IN_A_PEEL = 8
_USUAL_PEELS = 5
_USUAL_JITTERS = 10
_BETTER_NLL = 0.01  # a jittered fit whose nll is this much lower has found another optimum


class Refit(NamedTuple):
    """A further fit of the assessment model."""

    series: Series
    nll: float


class AssessmentChecks:
    """The diagnostics of a stock's assessment. A refit that fails is left out, with a warning."""

    def __init__(self, analysis: StockAnalysis) -> None:
        self._fit = analysis.assessment
        self._settings = analysis.settings
        self._warn = analysis.warn
        assert analysis.stock.observations is not None and analysis.settings.assessment is not None
        self._observations = analysis.stock.observations
        self._options = analysis.settings.assessment

    @cached_property
    def peels(self) -> dict[int, Refit]:
        """The retrospective analysis: a refit by the number of years peeled off."""
        count = self._options.peels or _USUAL_PEELS
        year_count = len(self._observations.years)
        if year_count - count < _FEWEST_YEARS_IN_A_PEEL:
            raise RefptsError(
                f"assessment.peels is {count}, which leaves fewer than {_FEWEST_YEARS_IN_A_PEEL} "
                f"of {year_count} years; lower it"
            )
        refits = {peel: partial(self._peeled, peel) for peel in range(1, count + 1)}
        return self._each(refits, title="Retrospective peel {}")

    @cached_property
    def without_surveys(self) -> dict[str, Refit]:
        """A refit without each survey, by its name. The parameters that only it uses go too."""
        from refpts_cli.assessment.state_space.subsets import without_fleet

        data = self._state_space_data("leaving out a survey")
        survey_count = sum(fleet.role is Role.SURVEY for fleet in data.fleets)

        def without(fleet_number: int) -> Refit:
            if data.fleets[fleet_number].role is Role.SURVEY and survey_count == 1:
                raise RefptsError("It is the only survey, and the model needs one.")
            return self._refit(without_fleet(data, fleet_number))

        refits = {
            fleet.name: partial(without, number)
            for number, fleet in enumerate(data.fleets)
            if fleet.role in (Role.SURVEY, Role.TOTAL)
        }
        return self._each(refits, title="The fit without {}")

    @cached_property
    def jittered(self) -> dict[int, Refit]:
        """Refits from disturbed starting values, numbered from 1."""
        from refpts_cli.assessment.state_space.fit import StateSpace

        data = self._state_space_data("jitter")

        def from_other_start(run: int) -> Refit:
            rng = generator(self._settings.seed, f"jitter {run}")
            model = StateSpace(data, self._settings.recruitment, jitter=rng)
            return self._as_refit(model.estimate(self._fit.curve.name))

        runs = range(1, (self._options.jitter or _USUAL_JITTERS) + 1)
        refits = self._each(
            {run: partial(from_other_start, run) for run in runs}, title="Jittered fit {}"
        )
        gain = max((self._fit.nll - refit.nll for refit in refits.values()), default=0)
        if gain > _BETTER_NLL:
            self._warn(
                WarningCode.FIT_PROBLEM,
                "A fit from other starting values has a negative log-likelihood that is lower by "
                f"{gain:.3g}, so the reported fit is a local optimum. See `--table jitter`, and "
                "simplify the model.",
            )
        return refits

    @cached_property
    def one_step_ahead(self) -> Table:
        """Each observation with its prediction from those before it, and its residual."""
        from refpts_cli.assessment.state_space.one_step_ahead import one_step_ahead

        self._state_space_data("the table of one-step-ahead residuals")
        records, failed_years = one_step_ahead(self._fit.restart)
        if failed_years:
            self._warn(
                WarningCode.FIT_PROBLEM,
                f"There are no one-step-ahead residuals for {listed(map(str, failed_years))}, "
                "because the earlier observations do not determine the states.",
            )
        return records

    def _state_space_data(self, subject: str) -> StateSpaceData:
        if not isinstance(self._observations, StateSpaceData):
            raise RefptsError(f"{subject} is only for the state-space model; see --table residuals")
        return self._observations

    def _each(self, refits: Mapping[_Key, Callable[[], Refit]], title: str) -> dict[_Key, Refit]:
        """Run each refit. One that fails is left out with a warning, which `title` begins."""
        done = {}
        with progress.steps(len(refits)) as advance:
            for key, refit in refits.items():
                try:
                    done[key] = refit()
                except RefptsError as error:
                    self._warn(
                        WarningCode.FIT_PROBLEM,
                        sentences(f"{title.format(key)} is left out.", str(error)),
                    )
                advance()
        return done

    def _peeled(self, peel: int) -> Refit:
        """Refit the assessment without its last `peel` years."""
        from refpts_cli.assessment.catch_at_age import fit as catch_at_age
        from refpts_cli.assessment.state_space import subsets

        if isinstance(self._observations, StateSpaceData):
            return self._refit(subsets.peeled(self._observations, peel))
        model = assessment_model(catch_at_age.peeled(self._observations, peel), self._settings)
        fit = under_stock_settings(model.fit(self._fit.curve.name), self._settings)
        return Refit(fit.at_age.series(), fit.nll)

    def _refit(self, data: StateSpaceData) -> Refit:
        """Fit the state-space model to less data, starting from the full fit."""
        from refpts_cli.assessment.state_space.fit import StateSpace

        model = StateSpace(data, self._settings.recruitment)
        return self._as_refit(model.estimate(self._fit.curve.name, start=self._fit.restart))

    def _as_refit(self, fit: "Restart") -> Refit:
        at_age = replace(fit.at_age, fbar_weights=self._fit.at_age.fbar_weights)
        return Refit(at_age.series(), fit.nll)
