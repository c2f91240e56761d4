"""The keys of [assessment]."""

from typing import Annotated, Literal

from msgspec import Meta

from refpts_cli.settings.effects import Affects, Kind
from refpts_cli.settings.value_types import Age, Positive, Section, Shape, Spread, Tables, doc


class SurveyOptions(Section, frozen=True):
    """How the assessment treats one survey."""

    time: Annotated[
        Annotated[float, Meta(ge=0, le=1)] | None,
        doc("The time of the survey, as a fraction of the year."),
    ] = None
    plateau_age: Annotated[
        Age | None,
        doc(
            "The age from which all older ages share one catchability. Default: the last two ages "
            "share one."
        ),
    ] = None
    correlated: Annotated[
        bool, doc("Whether the observation errors of neighbouring ages are correlated.")
    ] = False
    plus_group: Annotated[
        bool | None,
        doc(
            "Whether the survey's last age includes all older fish. Default: true if it is the "
            "stock's last age."
        ),
    ] = None
    cv: Annotated[
        Positive | None, doc("For the catch-at-age model, this survey's CV, in place of survey_cv.")
    ] = None
    selectivity: Annotated[
        Shape | None,
        doc(
            "For the catch-at-age model, this survey's selectivity, in place of survey_selectivity."
        ),
    ] = None


class Assessment(Section, frozen=True):
    """An assessment's input data, in place of [data]. Every step then fits the model first."""

    model: Annotated[
        Literal["state-space", "catch-at-age"], doc("The assessment model to fit.")
    ] = "state-space"
    lowestoft: Annotated[
        str | None,
        doc("For the state-space model, a folder of Lowestoft files, or their index file."),
        Affects(Kind.DATA_FILES),
    ] = None
    config: Annotated[
        str | None,
        doc("For the state-space model, SAM's configuration file, model.cfg."),
        Affects(Kind.DATA_FILES),
    ] = None
    at_age: Annotated[
        Tables | None,
        doc("The biology at age and, for the state-space model, the catch numbers at age."),
        Affects(Kind.DATA_FILES),
    ] = None
    indices: Annotated[
        str | None,
        doc("For the state-space model, a table of survey, year, age, index and time."),
        Affects(Kind.DATA_FILES),
    ] = None
    f_correlation: Annotated[
        Literal["none", "constant", "ar1"],
        doc(
            "For the state-space model without a configuration file, how the changes in log F are "
            "correlated between ages."
        ),
    ] = "ar1"
    f_plateau_age: Annotated[
        Age | None,
        doc(
            "For the state-space model without a configuration file, the age from which all older "
            "ages share one F. Default: the last two ages share one."
        ),
    ] = None
    totals: Annotated[
        str | None,
        doc(
            "For the catch-at-age model, a table of year, landings and one column for each survey."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    age_proportions: Annotated[
        str | None,
        doc(
            "For the catch-at-age model, a table of year, age, landings and one column for each "
            "survey."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    landings_cv: Annotated[Positive, doc("For the catch-at-age model, the CV of the landings.")] = (
        0.05
    )
    survey_cv: Annotated[Positive, doc("For the catch-at-age model, the CV of the surveys.")] = 0.2
    sample_size: Annotated[
        Positive,
        doc("For the catch-at-age model, the number of fish that are aged in each year and fleet."),
    ] = 200
    selectivity: Annotated[
        Shape, doc("For the catch-at-age model, the shape of the fishery's selectivity.")
    ] = "logistic"
    survey_selectivity: Annotated[
        Shape, doc("For the catch-at-age model, the shape of the surveys' selectivity.")
    ] = "logistic"
    steepness: Annotated[
        Annotated[float, Meta(gt=0.2, le=20)] | None,
        doc("For the catch-at-age model, a fixed steepness. Default: it is estimated."),
    ] = None
    bias_adjustment: Annotated[
        Literal["none", "median", "mean"],
        doc(
            "For the catch-at-age model, whether to adjust the equilibria to mean recruitment, "
            "with an R0 that is median-unbiased (as in BAM) or mean-unbiased (as in Stock "
            "Synthesis)."
        ),
    ] = "none"
    initial_f: Annotated[
        Literal["free", "first-year", "estimate"] | Spread,
        doc(
            "For the catch-at-age model, 'free' estimates the first year's numbers at age. "
            "Otherwise they are in equilibrium with the first year's F, with an estimated F, or "
            "with the F that is set here."
        ),
    ] = "free"
    peels: Annotated[
        Annotated[int, Meta(ge=0, le=30)],
        doc("The number of years to remove in a retrospective analysis."),
    ] = 0
    leave_out: Annotated[
        bool,
        doc("For the state-space model, whether to refit the model without each survey in turn."),
    ] = False
    jitter: Annotated[
        Annotated[int, Meta(ge=0, le=1000)],
        doc("For the state-space model, the number of refits from jittered starting values."),
    ] = 0
    weights: Annotated[
        str | None,
        doc(
            "For the state-space model, a table of fleet, year, age, and each observation's "
            "weight or cv."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    fixed: Annotated[
        dict[str, float],
        doc(
            "For the state-space model, the values of parameters that are not estimated, named as "
            "in `--table parameters`."
        ),
    ] = {}
    surveys: Annotated[dict[str, SurveyOptions], doc("The settings of each survey, by name.")] = {}
