"""The models of SAM's own test suite, against the results that it expects.

Set SAM_CHECKOUT to a clone of github.com/fishfollower/SAM. Each test prepares the data as that
model's R script does, and reads the expected result from the clone.
"""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from refpts_cli.analysis.stock_analysis import StockAnalysis
from refpts_cli.assessment.state_space.fit import StateSpace
from refpts_cli.assessment.state_space.subsets import peeled
from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs.lowestoft_file import parse_table
from tests.assessment.state_space.sam_files import (
    config_text,
    default_config,
    load_with,
    table_text,
)
from tests.support import table

SAM = Path(os.environ.get("SAM_CHECKOUT", "")) / "testmore"
pytestmark = [
    pytest.mark.real,
    pytest.mark.skipif(not SAM.is_dir(), reason="SAM_CHECKOUT names no clone of SAM"),
]
USUAL_FILES = [f"{name}.dat" for name in "cn cw dw lf lw mo nm pf pm sw survey".split()]  # noqa: SIM905
BY_AGE = list(range(6))
PROCESSES = {
    "stock": {"stockWeightModel": 1, "keyStockWeightMean": BY_AGE, "keyStockWeightObsVar": [0] * 6},
    "catch": {"catchWeightModel": 1, "keyCatchWeightMean": BY_AGE, "keyCatchWeightObsVar": [0] * 6},
    "maturity": {"matureModel": 1, "keyMatureMean": BY_AGE},
    "m": {"mortalityModel": 1, "keyMortalityMean": BY_AGE, "keyMortalityObsVar": [0] * 6},
}


def copy(source, folder):
    for name in USUAL_FILES:
        if (SAM / source / name).exists():
            shutil.copy(SAM / source / name, folder)
    return folder


def expected(model):
    text = (SAM / model / "res.EXP").read_text()
    return [float(number) for number in re.findall(r"(?<![\w\[,.])-?\d+\.?\d*(?![\d,\]])", text)]


def read(path):
    grid = parse_table(path.read_text(), path, "values")
    return grid.values["values"], grid.axes["year"][0]


def fit(folder, config, **keys):
    return StockAnalysis(load_with(folder, config, **keys)).assessment


def agrees(nll):
    return pytest.approx(nll, abs=1e-3)


def cod_config(folder, *, is_scaled=True):
    config = default_config(folder)
    config["keyLogFsta"][0] = BY_AGE
    config["keyLogFpar"][1:] = [[0, 1, 2, 3, 4, -1], [5, 6, 7, 8, -1, -1]]
    config["keyVarF"][0] = [0, 1, 1, 1, 1, 1]
    config["keyVarObs"] = [[0, 1, 2, 2, 2, 2], [3, 4, 4, 4, 4, -1], [5, 6, 6, 6, -1, -1]]
    return config | (scaled_years() if is_scaled else {})


def scaled_years():
    keys = np.repeat(np.arange(13)[:, None], 6, axis=1)
    return {"noScaledYears": 13, "keyScaledYears": range(1993, 2006), "keyParScaledYA": keys}


@pytest.mark.parametrize("source", ["nscod", "../stockassessment/tests/nscod"])
def test_cod(source, tmp_path):
    config = cod_config(copy(source, tmp_path))
    assert fit(tmp_path, config).nll == agrees(expected("nscod")[0])


@pytest.mark.parametrize("source", ["nsher", "../stockassessment/tests/nsher"])
def test_north_sea_herring(source, tmp_path):
    config = default_config(copy(source, tmp_path)) | {"corFlag": 1}
    config["keyLogFpar"][1:] = -1
    config["keyLogFpar"][1, 1:8] = range(7)
    config["keyLogFpar"][2, 1] = 7
    config["keyLogFpar"][3, 0] = 8
    assert fit(tmp_path, config).nll == agrees(expected("nsher")[0])


@pytest.mark.parametrize(
    ("model", "config", "position", "sign"),
    [
        ("codIN3Ben", "model.cfg", 0, 1),
        ("neaHaddockPredVar", "conf.cfg", 0, 1),
        ("sepF", "modelConf.cfg", 0, 1),
        ("nscodXtraSd", "model2.cfg", 0, -1),
        ("nscodXtraSd", "model.cfg", 3, -1),
    ],
)
def test_a_model_that_is_all_in_its_files(model, config, position, sign, tmp_path):
    nll = fit(copy(model, tmp_path), (SAM / model / config).read_text()).nll
    assert nll == agrees(sign * expected(model)[position])


def test_constant_recruitment(tmp_path):
    config = cod_config(copy("nscod", tmp_path)) | {"stockRecruitmentModelCode": 3}
    nlls = [fit(tmp_path, config | {"constRecBreaks": breaks}).nll for breaks in ([], [1997.5])]
    assert nlls == agrees(expected("nscodSR3"))


def test_cod_with_two_surveys_of_three(tmp_path):
    surveys = (copy("nscodFidx", tmp_path) / "survey.dat").read_text()
    (tmp_path / "survey.dat").write_text(surveys.partition("FIDX")[0].replace("103", "102", 1))
    config = default_config(tmp_path) | scaled_years() | {"keyBiomassTreat": [-1, -1, -1, 10]}
    config["keyVarF"][0] = [0, 1, 1, 1, 1, 1]
    assert fit(tmp_path, config).nll == agrees(expected("nscodFidx")[0])


def test_stock_weight_as_a_process(tmp_path):
    config = cod_config(copy("nscodsw", tmp_path)) | PROCESSES["stock"]
    logliks = [-fit(tmp_path, config | {"stockWeightModel": code}).nll for code in (1, 2)]
    assert logliks == agrees(expected("nscodsw"))


@pytest.mark.parametrize(("model", "count"), [("nscodswcwmofor", 3), ("nscodbiopro", 4)])
def test_several_processes(model, count, tmp_path):
    """SAM expects the medians of 1000 draws in a forecast, which begins at the last estimates."""
    config = cod_config(copy(model, tmp_path), is_scaled=count == 3)
    for options in list(PROCESSES.values())[:count]:
        config |= options
    series = fit(tmp_path, config).series
    first_year = {
        name: float(re.search(rf"{name} +([\d.]+)", (SAM / model / "res.EXP").read_text())[1])
        for name in ("fbar", "ssb")
    }
    assert [series.fbar[-1], series.ssb[-1]] == pytest.approx(list(first_year.values()), rel=0.03)


def test_estimated_correlations_and_not_known_ones(tmp_path):
    config = default_config(copy("nscodcovar", tmp_path)) | {"obsCorStruct": ["ID", "ID", "AR"]}
    config["keyCorObs"][2, :3] = 0
    config["keyVarObs"][2, :4] = [2, 3, 4, 5]
    assert fit(tmp_path, config).nll == agrees(-expected("nscodcovar")[0])


def test_weights_on_every_fleet_and_a_fixed_sd(tmp_path):
    config = (SAM / "herringVar/modelConf.cfg").read_text()
    data = load_with(copy("herringVar", tmp_path), config).observations
    lines = ["fleet,year,age,weight"]
    names = ["Commercial", "Survey1", "Survey2", "Survey3"]
    for number, (fleet, name) in enumerate(zip(data.fleets, names, strict=True), start=1):
        variances = np.genfromtxt(SAM / f"herringVar/var{name}.txt", skip_header=1)[:, 1:].ravel()
        for (year, age), variance in zip(np.argwhere(fleet.scheduled), variances, strict=True):
            if variance > 0:
                lines.append(f"{number},{data.years[year]},{data.ages[age]},{1 / variance}")
    (tmp_path / "weights.csv").write_text("\n".join(lines))
    keys = {"assessment__weights": "weights.csv", "assessment__fixed__sd_n_1": float(np.exp(-5))}
    assert fit(tmp_path, config, **keys).nll == agrees(expected("herringVar")[0])


def test_fixed_parameters_hold_in_a_peel(tmp_path):
    """SAM's lower bound on the sd of survival binds in this peel, so here it is fixed there."""
    for name in USUAL_FILES:
        shutil.copy(SAM / f"parallel/WHITEHAKE_{name}", tmp_path / name)
    fixed = {"correlation_f_0": 0.99999, "sd_n_1": float(np.exp(-4))}
    stock = load_with(tmp_path, (SAM / "parallel/model.cfg").read_text(), assessment__fixed=fixed)
    shorter = replace(stock, observations=peeled(stock.observations, 1))
    estimates = {row["parameter"]: row["value"] for row in table(shorter, "assess", "parameters")}
    assert np.log(estimates["sd_n_0"]) == pytest.approx(expected("parallel")[1], abs=1e-3)


def test_bluefin_tuna(tmp_path):
    names = {"CANUM-reported": "cn", "WECA": "cw", "MATPROP": "mo", "NATMOR": "nm"}
    for name, usual in (names | {"FPROP": "pf", "MPROP": "pm", "WEST": "sw"}).items():
        shutil.copy(SAM / f"bfte2014/bfte2014-{name}.txt", tmp_path / f"{usual}.dat")
    shutil.copy(SAM / "bfte2014/index.txt", tmp_path / "survey.dat")
    config = default_config(tmp_path) | {"obsCorStruct": ["ID", "AR", "AR"] + ["ID"] * 5}
    config["keyLogFsta"][0] = [*range(9), 8]
    config["keyLogFpar"][4:] = -1
    config["keyLogFpar"][4, 3:] = range(9, 16)
    config["keyLogFpar"][5, 4:6] = [16, 17]
    config["keyLogFpar"][6, 1:3] = [18, 19]
    config["keyLogFpar"][7, 2:6] = range(20, 24)
    config["keyCorObs"][1:3, 5:] = [[0, 1, 1, 1], [2, 3, 3, 3]]
    config["keyVarF"][0, 1:] = 1
    assert fit(tmp_path, config).nll == agrees(expected("bfte2014")[0])


def herring_fleets(folder, whole, split):
    """Return the total catch of the years before the fleets', and the four fleets' catches."""
    (copy(whole, folder) / "cn.dat").unlink()
    total, _ = read(SAM / whole / "cn.dat")
    fleets = np.array([read(SAM / split / f"cn_{name}.dat")[0] for name in "ACDF"])
    return total[: len(total) - fleets.shape[1]], fleets


def write_fleets(folder, fleets, first_year):
    for number, catch in enumerate(fleets, start=1):
        (folder / f"cn_{number:05d}.dat").write_text(table_text(catch, first_year, 0))


@pytest.mark.parametrize(("model", "flags"), [("WBSS", 0), ("WBSS3", [2, 1, 0, 2])])
def test_four_fleets(model, flags, tmp_path):
    earlier, fleets = herring_fleets(tmp_path, f"{model}/old", f"{model}/split")
    shares = (fleets / fleets.sum(axis=0)).mean(axis=1, keepdims=True)
    write_fleets(tmp_path, np.concatenate([earlier * shares, fleets], axis=1), 1991)
    result = fit(tmp_path, default_config(tmp_path) | {"corFlag": flags, "fbarRange": [3, 7]})
    assert result.nll == agrees(expected(model)[0])
    fbar = np.reshape(expected(model)[-4 * len(result.series.years) :], (-1, 4))
    assert result.series.fbar == pytest.approx(fbar[:, 1], rel=1e-4)
    lower = result.series.fbar * np.exp(-2 * result.series.log_se["fbar"])
    assert lower == pytest.approx(fbar[:, 2], rel=1e-3)


def test_a_sum_of_correlated_fleets(tmp_path):
    """SAM's script steers the fit to a local optimum, away from an sd of 0 for one fleet's F."""
    earlier, fleets = herring_fleets(tmp_path, "WBSS_sum/dat", "WBSS_sum/dat")
    filled = [0, 2, 3]
    fleets[filled] = np.where(fleets[filled] == 0, 1, fleets[filled])
    fleets[0, :, 0] = 0
    write_fleets(tmp_path, fleets, 1991 + len(earlier))
    (tmp_path / "cn_sum.dat").write_text(table_text(earlier, 1991, 0, sumof=[1, 2, 3, 4]))
    config = (SAM / "WBSS_sum/dat/model.cfg").read_text()
    stock = load_with(tmp_path, config, assessment__fixed__correlation_f_1=float(np.tanh(5)))
    data, options = stock.observations, stock.settings.recruitment
    steered = replace(data, fixed=data.fixed | {"sd_f_1": 0.2})
    start = StateSpace(steered, options).estimate("random-walk")
    released = StateSpace(data, options).estimate("random-walk", start)
    assert released.nll == agrees(expected("WBSS_sum")[0])


@pytest.mark.parametrize(
    ("options", "feature"),
    [
        ({"obsLikelihoodFlag": ["LN", "LN", "ALN"]}, "additive logistic"),  # aln*, plots, tables
        ({"keyVarLogP": [0, 1, 2]}, "components, such as larval indices"),  # NSAS_comps
        ({"keyLogFsta": [BY_AGE] + [[-1] * 6] * 3}, "tags and recaptures"),  # the mackerels
    ],
)
def test_the_other_models_are_refused_by_name(options, feature, tmp_path):
    with pytest.raises(RefptsError, match=feature):
        load_with(tmp_path, config_text(cod_config(copy("nscod", tmp_path)) | options))
