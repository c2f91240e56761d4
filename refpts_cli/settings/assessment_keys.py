"""The keys of [assessment]."""

from typing import Annotated, Literal

from msgspec import Meta

from refpts_cli.settings.effects import Affects, Kind
from refpts_cli.settings.value_types import Age, Positive, Section, Shape, Spread, Tables, doc


class SurveyOptions(Section, frozen=True):
    """How the assessment treats one survey."""

    time: Annotated[
        Annotated[float, Meta(ge=0, le=1)] | None, doc("Its time, as a fraction of the year.")
    ] = None
    plateau_age: Annotated[
        Age | None, doc("Ages from here share a catchability. Default: the last two.")
    ] = None
    correlated: Annotated[bool, doc("Errors of neighbouring ages are correlated.")] = False
    plus_group: Annotated[
        bool | None, doc("Its last age sums the older ones. Default: if the stock's last.")
    ] = None
    cv: Annotated[Positive | None, doc("Catch-at-age model: its CV, in place of survey_cv.")] = None
    selectivity: Annotated[
        Shape | None, doc("Catch-at-age model: in place of survey_selectivity.")
    ] = None


class Assessment(Section, frozen=True):
    """Raw data, in place of [data]. Every step then fits the model first."""

    model: Annotated[Literal["state-space", "catch-at-age"], doc("The model to fit.")] = (
        "state-space"
    )
    lowestoft: Annotated[
        str | None,
        doc("State-space: a folder of Lowestoft files, or their index file."),
        Affects(Kind.DATA_FILES),
    ] = None
    config: Annotated[
        str | None, doc("State-space: SAM's model.cfg."), Affects(Kind.DATA_FILES)
    ] = None
    at_age: Annotated[
        Tables | None,
        doc("Biology at age, and for the state-space model catch_numbers."),
        Affects(Kind.DATA_FILES),
    ] = None
    indices: Annotated[
        str | None,
        doc("State-space: a table of survey, year, age, index and time."),
        Affects(Kind.DATA_FILES),
    ] = None
    f_correlation: Annotated[
        Literal["none", "constant", "ar1"],
        doc("State-space, without a config: F's correlation between ages."),
    ] = "ar1"
    f_plateau_age: Annotated[
        Age | None,
        doc("State-space, without a config: ages from here share one F. Default: the last two."),
    ] = None
    totals: Annotated[
        str | None,
        doc("Catch-at-age: a table of year, landings and one column per survey."),
        Affects(Kind.DATA_FILES),
    ] = None
    age_proportions: Annotated[
        str | None,
        doc("Catch-at-age: a table of year, age, landings and one column per survey."),
        Affects(Kind.DATA_FILES),
    ] = None
    landings_cv: Annotated[Positive, doc("Catch-at-age: the CV of the landings.")] = 0.05
    survey_cv: Annotated[Positive, doc("Catch-at-age: the CV of the surveys.")] = 0.2
    sample_size: Annotated[Positive, doc("Catch-at-age: fish aged per year and fleet.")] = 200
    selectivity: Annotated[Shape, doc("Catch-at-age: the fishery's selectivity.")] = "logistic"
    survey_selectivity: Annotated[Shape, doc("Catch-at-age: the surveys' selectivity.")] = (
        "logistic"
    )
    steepness: Annotated[
        Annotated[float, Meta(gt=0.2, le=20)] | None,
        doc("Catch-at-age: a fixed steepness. Default: estimated."),
    ] = None
    bias_adjustment: Annotated[
        Literal["none", "median", "mean"],
        doc(
            "Catch-at-age: adjust equilibria to the mean, with median-unbiased (BAM) or "
            "mean-unbiased (SS) R0."
        ),
    ] = "none"
    initial_f: Annotated[
        Literal["free", "first-year", "estimate"] | Spread,
        doc(
            "Catch-at-age: 'free' estimates the first year's numbers at age. Otherwise they are in "
            "equilibrium at the first year's F, at an estimated F, or at this F."
        ),
    ] = "free"
    peels: Annotated[
        Annotated[int, Meta(ge=0, le=30)], doc("Years to peel off in a retrospective run.")
    ] = 0
    leave_out: Annotated[bool, doc("State-space: also fit the model without each survey.")] = False
    jitter: Annotated[
        Annotated[int, Meta(ge=0, le=1000)],
        doc("State-space: the number of refits from disturbed starting values."),
    ] = 0
    weights: Annotated[
        str | None,
        doc("State-space: a table of fleet, year, age, and the observation's weight or cv."),
        Affects(Kind.DATA_FILES),
    ] = None
    fixed: Annotated[
        dict[str, float],
        doc("State-space: parameters that are not estimated, as `--table parameters` names them."),
    ] = {}
    surveys: Annotated[dict[str, SurveyOptions], doc("Options for each survey, by name.")] = {}
