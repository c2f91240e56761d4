"""The state-space model's likelihood for one set of data, put together from its parts.

The model is SAM (Nielsen and Berg 2014, doi:10.1016/j.fishres.2014.01.014).

Only positions and values are worked out here. The costly step, differentiating a formula, depends
on neither the observed values nor the number of years, and is done once in a process. So a new
`Structure` for each set of simulated data is cheap.
"""

import numpy as np

from refpts_cli.assessment.estimation.laplace import Laplace
from refpts_cli.assessment.state_space.likelihood import (
    biology,
    fishing,
    observations,
    recruitment,
    survival,
)
from refpts_cli.assessment.state_space.likelihood.layout import Layout
from refpts_cli.data.observations import StateSpaceData
from refpts_cli.numerics.arrays import Array
from refpts_cli.recruitment.curves.base import Curve, Scales


class Structure(Layout):
    """The states, parameters and terms of the model, but for recruitment's, which needs a curve."""

    def __init__(self, data: StateSpaceData) -> None:
        super().__init__(data)
        # Parameters are numbered as the parts first ask for them, so this order is theirs.
        self.sd_n = survival.log_sd_positions(self)  # [age]
        self.observation_groups = [
            group
            for fleet_number in range(len(data.fleets))
            for group in observations.groups_of(self, fleet_number)
        ]
        self.process_terms = [*fishing.terms(self), *survival.terms(self)]
        self.fields = [
            biology.part(self, process, field)
            for process, field in zip(data.processes, self.states.biology, strict=True)
        ]
        self.period_ratios = recruitment.log_ratio_positions(self)  # [year]

    def likelihood(self, curve: Curve, scales: Scales) -> Laplace:
        """Return the likelihood under a curve, whose working parameters follow all the others."""
        recruitment_term = recruitment.term(self, curve, scales)
        terms = [
            *self.process_terms,
            *(group.term for group in self.observation_groups),
            *(term for field in self.fields for term in field.terms),
            recruitment_term,
        ]
        return Laplace(
            terms,
            state_count=self.states.count,
            parameter_count=len(self.parameters) + recruitment_term.parameters["curve"].shape[1],
            normalisers=[field.normaliser for field in self.fields],
        )

    def predictions(self, states: Array, parameters: Array) -> tuple[Array, Array]:
        """Return the log observations' means and log sds, [fleet, year, age], or else NaN."""
        means = np.full(self.states.missing.shape, np.nan)
        log_sds = means.copy()
        for group in self.observation_groups:
            predictions = group.density.marginal(group.term.inputs(states, parameters), np)
            for ages, prediction in zip(group.ages.T, predictions, strict=True):
                means[group.fleet_number, group.years, ages] = prediction.mean
                log_sds[group.fleet_number, group.years, ages] = prediction.log_sd
        return means, log_sds
