"""SAM's files and config, and the table of weights: what is read, warned of and refused."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from refpts_cli.errors import RefptsError
from refpts_cli.formats.assessment_inputs.r_attributes import Attributes
from refpts_cli.steps import catalogue
from tests.assessment.state_space import small_stock
from tests.assessment.state_space.sam_files import config_text, load_with, table_text
from tests.assessment.state_space.small_stock import AGES, YEARS
from tests.support import mangled, messages, refpts

TRUTH = small_stock.simulate()


@pytest.fixture
def config(tmp_path):
    return small_stock.write(tmp_path, TRUTH, eggs=np.ones(YEARS))


@given(st.lists(st.lists(st.floats(allow_infinity=False), min_size=2, max_size=2), min_size=1))
def test_a_matrix_comes_back_from_r_text(rows):
    text = table_text(np.ones((len(rows), 2)), 2000, 1, weight=np.array(rows))
    assert np.array_equal(Attributes(text, "cn.dat").numbers("weight"), rows, equal_nan=True)


@given(mangled(table_text(np.ones((3, 2)), 2000, 1, weight=np.ones((3, 2))).encode()))
def test_damaged_r_text_is_read_or_refused(content):
    attributes = Attributes(content.decode(errors="replace"), "cn.dat")
    for name in attributes.texts:
        with contextlib.suppress(RefptsError):
            assert attributes.numbers(name).ndim in (1, 2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1:3", [1, 2, 3]),
        ("c(1L, 4L)", [1, 4]),
        ('structure(1:6, .Dim = 2:3, .Dimnames = list(c("1", "2"), NULL))', [[1, 3, 5], [2, 4, 6]]),
    ],
)
def test_the_forms_of_r_text(text, expected):
    assert Attributes(f"#'@a\n##' {text}", "cn.dat").numbers("a").tolist() == expected


@pytest.mark.parametrize(
    ("attributes", "message"),
    [
        ({"weight": np.zeros((YEARS, AGES))}, "year 2001, age 1: the weight is 0"),
        ({"weight": np.ones(7)}, "20 years by 4 ages"),
        ({"cov": np.ones(3)}, "known covariances"),
    ],
)
def test_an_attribute_that_cannot_be_honoured_is_refused(tmp_path, config, attributes, message):
    small_stock.write_table(tmp_path, "cn_00002", TRUTH.catch[:, 1], **attributes)
    with pytest.raises(RefptsError, match=message):
        load_with(tmp_path, config)


def with_weights(folder, config, text):
    (folder / "weights.csv").write_text(text)
    return load_with(folder, config, assessment__weights="weights.csv")


def test_a_table_of_weights_and_cvs(tmp_path, config):
    text = "fleet,year,age,weight,cv\nQ3,2002,3,4,\n2,2003,1,,0.2\neggs,2004,,0.5,\nQ3,1990,1,2,\n"
    stock = with_weights(tmp_path, config, text)
    first, second, survey, eggs = stock.observations.fleets
    assert first.weights is None and np.isfinite(survey.weights.values).sum() == 1
    assert (survey.weights.values[1, 2], eggs.weights.values[3, 0]) == (4, 0.5)
    assert second.weights.values[2, 0] == pytest.approx(1 / np.log(1.04))
    (warning,) = messages(stock)
    assert "row 5: there is no such observation" in warning


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("Q4,2002,3,4,", {}, "'Q4' is not a fleet"),
        ("Q3,2002,3,0,", {}, "the weight is 0"),
        ("Q3,2002,3,1,0.2", {}, "both a weight and a cv"),
        ("Q3,2002,,1,", {}, "needs an age"),
        ("Q3,2002,3,1,\nQ3,2002,3,2,", {}, "row 3: repeats"),
        ("Q3,2002,3,,0.2", {"fixVarToWeight": 1}, "are variances"),
    ],
)
def test_a_faulty_table_of_weights(tmp_path, config, rows, options, message):
    with pytest.raises(RefptsError, match=message):
        with_weights(tmp_path, config | options, f"fleet,year,age,weight,cv\n{rows}\n")


def test_harmless_options_and_spare_values_change_nothing(tmp_path, config):
    usual = load_with(tmp_path, config)
    harmless = {
        "fracMixF": "0.0",
        "seasonTimes": [0, 1],
        "seasonFirstYear": "-Inf",
        "fecundityScaling": 1,
        "keyLogFmu": [-1] * 4,
        "keyMortalityCovariate": [0] * 4,  # M is no process
        "aFutureOption": ["NA", -1],
        "keyVarObs": np.pad(config["keyVarObs"], ((0, 0), (0, 1))),
    }
    stock = load_with(tmp_path, config | harmless)
    assert stock.fingerprint == usual.fingerprint and not stock.warnings


@pytest.mark.parametrize(
    ("options", "feature"),
    [
        ({"fracMixN": [0, 0.1, 0, 0]}, "heavy-tailed errors in log N"),
        ({"obsLikelihoodFlag": ["LN", "LN", "ALN", "LN"]}, "additive logistic"),
        ({"seasonTimes": [0, 0.5, 1]}, "seasons"),
        ({"keyLogFrho": [0, -1]}, "returns to a mean"),
        ({"stockRecruitmentModelCode": 202}, "depensatory"),
        ({"corFlag": [3, 3]}, "separable F for several fleets"),
        ({"keyLogFsta": [[0, 1, 2, 2]] * 2 + [[-1] * 4] * 2}, "F states that fleets share"),
        ({"keyLogFsta": [[0, 1, 2, 2], [3, 4, 5, 5]] + [[-1] * 4] * 3}, "tags and recaptures"),
        ({"stockRecruitmentModelCode": 3, "constRecBreaks": 2020}, "a period without any"),
        ({"stockWeightModel": 1, "keyStockWeightMean": ["NA"] * 4}, "a key for every age"),
    ],
)
def test_a_feature_is_refused_by_its_name(tmp_path, config, options, feature):
    with pytest.raises(RefptsError, match=feature) as refusal:
        load_with(tmp_path, config | options)
    assert "correct it" not in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ({"fixVarToWeight": 1}, "no observation of those fleets has a weight"),
        ({"keyXtraSd": [1, 1990, 1, 0]}, "fleet 1, year 1990, age 1, which is not an observation"),
        ({"keyLogFsta": [[-1, 0, 1, 1], [2, 3, 4, 4]] + [[-1] * 4] * 2}, "20 of its catches"),
    ],
)
def test_what_has_no_effect_gets_a_warning(tmp_path, config, options, warning):
    (message,) = messages(load_with(tmp_path, config | options))
    assert warning in message


@pytest.mark.parametrize(
    ("name", "new_name", "message"),
    [
        ("cn_00002", "cn_00003", "no cn_00002.dat"),
        ("cw_00002", "lw", "add cw_00002.dat"),
        ("pm", "cn", "both cn.dat and cn_00001.dat"),
    ],
)
def test_the_numbered_files_must_be_complete(tmp_path, config, name, new_name, message):
    (tmp_path / f"{name}.dat").rename(tmp_path / f"{new_name}.dat")
    with pytest.raises(RefptsError, match=message):
        load_with(tmp_path, config)


def test_a_table_without_a_number_serves_all_fleets_but_those_with_their_own(tmp_path, config):
    (tmp_path / "cw_00002.dat").rename(tmp_path / "cw.dat")
    small_stock.write_table(tmp_path, "lw", np.full((YEARS, AGES), 9))
    biology = load_with(tmp_path, config).observations.biology
    assert biology["catch_weight"][:, 0] == pytest.approx(TRUTH.tables["cw_00001"])
    assert biology["catch_weight"][:, 1] == pytest.approx(TRUTH.tables["cw_00002"])
    assert (biology["landings_weight"] == 9).all()


def test_a_fleet_may_have_fewer_ages_than_the_stock(tmp_path, config):
    small_stock.write_table(tmp_path, "cn_00001", TRUTH.catch[:, 0, :2])
    values = load_with(tmp_path, config).observations.fleets[0].values
    assert values[:, :2] == pytest.approx(TRUTH.catch[:, 0, :2]) and np.isnan(values[:, 2:]).all()


def test_an_import_keeps_the_fleets_and_says_that_it_leaves_out_tags(tmp_path, config):
    expected = load_with(tmp_path, config).fingerprint
    (tmp_path / "stock.toml").unlink()
    (tmp_path / "tag.dat").write_text("ReleaseY RecaptureY\n2001 2002\n")
    assert "tags and recaptures" in refpts("import", tmp_path, "-o", tmp_path / "out").stderr
    assert catalogue.load(tmp_path / "out", {}).fingerprint == expected


def from_long_tables(folder, time):
    lines = ["year,age,fleet,catch_numbers,catch_weight,m,maturity,stock_weight"]
    for (year, fleet, age), catch in np.ndenumerate(TRUTH.catch):
        lines.append(
            f"{2001 + year},{age + 1},{('gill', 'trawl')[fleet]},{catch},{fleet + 1},0.2,1,1"
        )
    (folder / "at_age.csv").write_text("\n".join(lines))
    rows = [f"eggs,{2001 + year},,5,{time}" for year in range(YEARS)]
    (folder / "indices.csv").write_text("\n".join(["survey,year,age,index,time", *rows]))
    (folder / "stock.toml").write_text(
        'format = 1\nname = "long"\nfbar_ages = [2, 3]\n'
        '[assessment]\nat_age = "at_age.csv"\nindices = "indices.csv"\n'
    )
    return catalogue.load(folder, {}).observations


def test_a_fleet_column_gives_catch_fleets(tmp_path):
    data = from_long_tables(tmp_path, time="NA")
    assert [fleet.name for fleet in data.catch_fleets] == ["gill", "trawl"]
    assert data.biology["catch_numbers"] == pytest.approx(TRUTH.catch)
    assert data.biology["catch_weight"][0, :, 0].tolist() == [1, 2]


def test_a_biomass_index_needs_a_sound_time_if_it_has_one(tmp_path):
    with pytest.raises(RefptsError, match="eggs needs a time from 0 to 1"):
        from_long_tables(tmp_path, time=7)


def test_an_index_of_the_total_stock_needs_a_time(tmp_path, config):
    from_long_tables(tmp_path, time="NA")
    for option in ("keyLogFsta", "keyLogFpar", "keyVarF", "keyVarObs", "keyCorObs"):
        config[option] = config[option][[0, 1, 3]]
    (tmp_path / "model.cfg").write_text(config_text(config | {"keyBiomassTreat": [-1, -1, 5]}))
    with pytest.raises(RefptsError, match="fill in its time column"):
        catalogue.load(tmp_path, {"assessment.config": "model.cfg"})
