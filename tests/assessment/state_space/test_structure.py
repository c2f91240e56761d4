"""Each part of the likelihood against the same density written with dense matrices and scipy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.special import expit, gammaln

from refpts_cli.assessment.estimation.densities import log_gamma
from refpts_cli.assessment.state_space.fit import StateSpace
from refpts_cli.assessment.state_space.starting_values import first_guess
from refpts_cli.assessment.state_space.structure import Structure
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Scales
from tests.assessment.state_space import small_stock
from tests.assessment.state_space.sam_files import load_with
from tests.assessment.state_space.small_stock import AGES, YEARS, baranov

TRUTH = small_stock.simulate()
CATCH = baranov(TRUTH.numbers, TRUTH.f, TRUTH.tables["nm"])
CATCH_WEIGHT = np.stack([TRUTH.tables["cw_00001"], TRUTH.tables["cw_00002"]], axis=1)
Z = TRUTH.f.sum(axis=1) + TRUTH.tables["nm"]
LAGS = np.abs(np.subtract.outer(range(AGES), range(AGES)))


class AtTruth:
    """A model at the true N and F, and at parameters that all differ from each other."""

    def __init__(self, folder, config, **keys):
        self.structure = Structure(load_with(folder, config, **keys).observations)
        self.states, self.parameters = first_guess(self.structure)
        self.states[self.structure.states.log_n] = np.log(TRUTH.numbers)
        self.states[self.structure.states.log_f] = np.log(TRUTH.f)
        self.parameters += np.random.default_rng(1).normal(0, 0.2, len(self.parameters))

    def __getitem__(self, name):
        position = list(self.structure.parameters.by_name).index(name)
        return self.structure.parameters.by_name[name].scale.to_natural(self.parameters[position])

    def total(self, terms):
        inputs = [term.inputs(self.states, self.parameters) for term in terms]
        return sum(term.formula(own, np).sum() for term, own in zip(terms, inputs, strict=True))

    def of_fleet(self, number):
        groups = self.structure.observation_groups
        return self.total([group.term for group in groups if group.fleet_number == number])


def normal_by_year(residuals, covariances):
    pairs = zip(residuals, covariances, strict=True)
    return -sum(stats.multivariate_normal(cov=cov).logpdf(residual) for residual, cov in pairs)


@pytest.mark.parametrize("are_variances", [0, 1])
def test_weights_and_extra_sds_scale_the_sds_and_leave_the_correlations(tmp_path, are_variances):
    config = small_stock.write(tmp_path, TRUTH)
    weights = np.full((YEARS, AGES), np.nan)
    weights[3:8, 1:3] = np.linspace(0.1, 3, 10).reshape(5, 2)
    small_stock.write_table(tmp_path, "cn_00001", TRUTH.catch[:, 0], weight=weights)
    config["keyCorObs"][0] = 0
    config |= {
        "obsCorStruct": ["AR", "ID", "ID"],
        "fixVarToWeight": [are_variances, 0, 0],
        "predVarObsLink": [[0, 0, -1, -1], [-1] * 4, [-1] * 4],
        "keyXtraSd": [[1, 2002, 1, 0], [1, 2002, 4, 0], [1, 2004, 2, 0]],  # the last has a weight
    }
    model = AtTruth(tmp_path, config)
    sd = model["sd_observation_0"]
    sds = np.full((YEARS, AGES), sd)
    sds[:, :2] = np.sqrt(np.log1p(sd * CATCH[:, 0, :2] ** (model["variance_link_0"] - 1)))
    sds[1, [0, 3]] = sd * model["extra_sd_0"]
    sds = np.where(np.isnan(weights), sds, weights**0.5 if are_variances else sd / weights**0.5)
    correlation = model["correlation_observation_0"] ** LAGS
    covariances = [correlation * np.outer(row, row) for row in sds]
    expected = normal_by_year(np.log(TRUTH.catch / CATCH)[:, 0], covariances)
    assert model.of_fleet(0) == pytest.approx(expected)


@pytest.mark.parametrize("structures", [("ID", "ID"), ("AR", "ID"), ("US", "AR")])
def test_a_sum_fleet_has_the_covariance_of_its_parts(tmp_path, structures):
    config = small_stock.write(tmp_path, TRUTH, summed_years=6)
    config["keyCorObs"][:2] = 0
    model = AtTruth(tmp_path, config | {"obsCorStruct": [*structures, "ID", "NA"]})

    def covariance(fleet):
        correlation = np.eye(AGES)
        if structures[fleet] == "AR":
            correlation = model["correlation_observation_0"] ** LAGS
        if structures[fleet] == "US":
            root = np.eye(AGES)
            root[np.tril_indices(AGES, -1)] = [model[f"correlation_factor_0_{n}"] for n in range(6)]
            root /= np.linalg.norm(root, axis=1, keepdims=True)
            correlation = root @ root.T
        return model[f"sd_observation_{fleet}"] ** 2 * correlation

    shares = (CATCH / CATCH.sum(axis=1, keepdims=True))[:6]
    of_sum = [sum(np.outer(row[n], row[n]) * covariance(n) for n in range(2)) for row in shares]
    residuals = np.log(TRUTH.catch.sum(axis=1) / CATCH.sum(axis=1))[:6]
    assert model.of_fleet(3) == pytest.approx(normal_by_year(residuals, of_sum))
    residuals = np.log(TRUTH.catch / CATCH)[6:, 0]
    assert model.of_fleet(0) == pytest.approx(normal_by_year(residuals, [covariance(0)] * 14))


def test_a_total_catch_takes_its_variance_from_the_catches_at_age(tmp_path):
    tonnes = (TRUTH.catch * CATCH_WEIGHT).sum(axis=(1, 2))
    config = small_stock.write(tmp_path, TRUTH, total=tonnes)
    model = AtTruth(tmp_path, config | {"keyBiomassTreat": [-1, -1, -1, 3]})
    sds = np.array([[model["sd_observation_0"]], [model["sd_observation_1"]]])
    predicted = (CATCH * CATCH_WEIGHT).sum(axis=(1, 2))
    sd = np.sqrt(((sds * CATCH * CATCH_WEIGHT) ** 2).sum(axis=(1, 2))) / predicted
    expected = -stats.norm(np.log(predicted), sd).logpdf(np.log(tonnes)).sum()
    assert model.of_fleet(3) == pytest.approx(expected)
    assert "sd_observation_3" not in model.structure.parameters.by_name


@pytest.mark.parametrize("treatment", [0, 10])
def test_ssb_and_fbar_count_every_fleets_f(tmp_path, treatment):
    config = small_stock.write(tmp_path, TRUTH, index=np.ones(YEARS))
    model = AtTruth(tmp_path, config | {"keyBiomassTreat": [-1, -1, -1, treatment]})
    before = 0.1 * TRUTH.f[:, 0] + 0.4 * TRUTH.f[:, 1] + 0.25 * TRUTH.tables["nm"]
    ssb = (TRUTH.numbers * TRUTH.tables["mo"] * TRUTH.tables["sw"] * np.exp(-before)).sum(axis=1)
    amount = ssb if treatment == 0 else TRUTH.f.sum(axis=1)[:, 1:].mean(axis=1)
    means, _ = model.structure.predictions(model.states, model.parameters)
    assert np.exp(means[3, :, 0]) == pytest.approx(model["catchability_3"] * amount)


def test_each_fleet_walks_with_its_own_correlation(tmp_path):
    model = AtTruth(tmp_path, small_stock.write(tmp_path, TRUTH) | {"corFlag": [4, 2]})
    steps = np.diff(np.log(TRUTH.f[..., :3]), axis=0)
    correlations = [0.99 ** (LAGS[:3, :3] > 0), model["correlation_f_1"] ** LAGS[:3, :3]]
    expected = sum(
        normal_by_year(steps[:, n], [model[f"sd_f_{n}"] ** 2 * correlations[n]] * (YEARS - 1))
        for n in range(2)
    )
    assert model.total(model.structure.process_terms[:2]) == pytest.approx(expected)


@pytest.mark.parametrize(("file", "table"), [("sw", "stock_weight"), ("mo", "maturity")])
def test_a_process_is_a_gaussian_field_that_its_table_observes(tmp_path, file, table):
    config = small_stock.write(tmp_path, TRUTH) | small_stock.process_options(file, code=2)
    observed = TRUTH.tables[file].copy()
    observed[-1] = observed[4, 3] = np.nan
    small_stock.write_table(tmp_path, file, observed)
    model = AtTruth(tmp_path, config)
    field = model.states[model.structure.states.biology[0]]
    assert field.shape == (YEARS + 10, AGES)

    years, ages = (np.ravel(axis) for axis in np.indices(field.shape))
    year_gap, age_gap = np.subtract.outer(years, years), np.subtract.outer(ages, ages)
    same_age = (abs(year_gap) == 1) & (age_gap == 0)
    joins = {
        "age": same_age,
        "cohort": (abs(year_gap) == 1) & (age_gap == year_gap),
        "last_age": same_age & (ages == AGES - 1),
    }
    precision = np.eye(field.size)
    for kind, is_joined in joins.items():
        precision += model[f"{table}_phi_{kind}_0"] * (np.diag(is_joined.sum(axis=0)) - is_joined)
    means = np.array([model[f"{table}_mean_{age}"] for age in range(AGES)])
    if table == "maturity":
        means = np.log(means / (1 - means))
        mature, count = expit(field[:YEARS]), model["maturity_precision_0"]
        squeezed = 0.5 + (1 - 1e-6) * (observed - 0.5)
        of_table = stats.beta(mature * count, (1 - mature) * count).logpdf(squeezed)
    else:
        means = np.log(means)
        sd = model["stock_weight_sd_observation_0"]
        of_table = stats.norm(field[:YEARS], sd).logpdf(np.log(observed))
    covariance = model[f"{table}_sd_process_0"] ** 2 * np.linalg.inv(precision)
    expected = normal_by_year([(field - means).ravel()], [covariance]) - np.nansum(of_table)
    (part,) = model.structure.fields
    normaliser = part.normaliser.value(model.parameters)
    assert model.total(part.terms) + normaliser == pytest.approx(expected)


@given(st.floats(1e-6, 2000))
def test_log_gamma(value):
    assert log_gamma(value, np) == pytest.approx(gammaln(value), rel=1e-11, abs=1e-10)


def test_the_gradient_is_exact_with_every_process_a_sum_and_a_total(tmp_path):
    tonnes = (TRUTH.catch * CATCH_WEIGHT).sum(axis=(1, 2))
    tonnes[9] = np.nan
    config = small_stock.write(tmp_path, TRUTH, summed_years=5, total=tonnes)
    config |= small_stock.process_options("sw", "cw", "mo", "nm")
    config |= {
        "keyBiomassTreat": [-1, -1, -1, 3, -1],
        "obsCorStruct": ["ID", "ID", "US", "ID", "NA"],
    }
    stock = load_with(tmp_path, config)
    model = StateSpace(stock.observations, stock.settings.recruitment)
    problem = model.optimiser(CURVES["ricker"], Scales(1e4, 1e4)).problem
    states, parameters = first_guess(model.structure)
    mode = problem.mode(np.append(parameters, [0.5, -0.5]), states)
    gradient = problem.differentiate(mode).gradient
    for direction in np.random.default_rng(1).normal(size=(3, len(gradient))):
        up, down = (
            problem.mode(mode.parameters + step * direction, mode.states, 1e-10).nll
            for step in (1e-5, -1e-5)
        )
        assert gradient @ direction == pytest.approx((up - down) / 2e-5, rel=1e-5)
