"""Every key of the stock file: its type, default and meaning. The JSON Schema and the man page come from here."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from refpts_cli import limits

FORMAT = 1


def _doc(text: str) -> Meta:
    return Meta(description=text)


Positive = Annotated[float, Meta(gt=0, le=1e30)]
Spread = Annotated[float, Meta(ge=0, le=5)]
Fraction = Annotated[float, Meta(gt=0, lt=1)]
Percent = Annotated[float, Meta(gt=0, lt=100)]
Correlation = Annotated[float, Meta(gt=-1, lt=1)]
Steepness = Annotated[float, Meta(gt=0.2, lt=1)]
Age = Annotated[int, Meta(ge=0, le=limits.AGES)]
Duration = Annotated[int, Meta(ge=1, le=limits.YEARS)]
Iterations = Annotated[int, Meta(ge=20, le=limits.ITERATIONS)]
Resamples = Annotated[int, Meta(ge=20, le=limits.RESAMPLES)]
# A list, since msgspec 0.23 crashes on the union of a bounded number and a fixed tuple.
Window = Duration | Annotated[list[int], Meta(min_length=2, max_length=2)]
Names = str | list[str]
Tables = str | dict[str, str | float]
Risk = Literal["prob1", "prob3"]
Shape = Literal["logistic", "double-logistic"]


class Section(Struct, frozen=True, forbid_unknown_fields=True, kw_only=True):
    pass


class Units(Section, frozen=True):
    """The units of the tables. Results, and biomasses in the stock file, are always in tonnes and thousands."""

    numbers: Annotated[Literal["ones", "thousands", "millions", "billions"], _doc("Numbers of fish.")] = "thousands"
    weight: Annotated[Literal["g", "kg", "tonnes"], _doc("The weight of one fish.")] = "kg"
    biomass: Annotated[
        Literal["kg", "tonnes", "kilotonnes", "relative"],
        _doc("SSB and catch in a series. 'relative' (eggs, or a ratio) is left as it is, and also marks a fecundity."),
    ] = "tonnes"
    decimal: Annotated[Literal[".", ","] | None, _doc("The decimal mark, where a table leaves it ambiguous.")] = None


class Data(Section, frozen=True):
    """An assessment's results. Paths are relative to the stock file."""

    at_age: Annotated[
        Tables | None, _doc("One long table; or for each quantity, by name, a year-by-age table or one number.")
    ] = None
    series: Annotated[
        str | None, _doc("A table of year, ssb, recruits, fbar and catch. Beside at_age it adds only its errors.")
    ] = None
    schedule: Annotated[
        str | None, _doc("A table at age without years. It stands for the future, in place of [averaging]'s years.")
    ] = None
    recruitment_age: Annotated[
        Age | None, _doc("Recruits pair with the SSB this many years before. Default: the first age; for a series, 0.")
    ] = None
    spawning_season: Annotated[
        Annotated[int, Meta(ge=1, le=limits.SEASONS)] | None,
        _doc("Counted from 1. Default: the first with mature fish."),
    ] = None


class SurveyOptions(Section, frozen=True):
    """How the assessment treats one survey."""

    time: Annotated[Annotated[float, Meta(ge=0, le=1)] | None, _doc("Its time, as a fraction of the year.")] = None
    plateau_age: Annotated[Age | None, _doc("Ages from here share a catchability. Default: the last two.")] = None
    correlated: Annotated[bool, _doc("Errors of neighbouring ages are correlated.")] = False
    plus_group: Annotated[bool | None, _doc("Its last age sums the older ones. Default: if the stock's last.")] = None
    cv: Annotated[Positive | None, _doc("Catch-at-age model: its CV, in place of survey_cv.")] = None
    selectivity: Annotated[Shape | None, _doc("Catch-at-age model: in place of survey_selectivity.")] = None


class Assessment(Section, frozen=True):
    """Raw data, in place of [data]. Every step then fits the model first."""

    model: Annotated[Literal["state-space", "catch-at-age"], _doc("The model to fit.")] = "state-space"
    lowestoft: Annotated[str | None, _doc("State-space: a folder of Lowestoft files, or their index file.")] = None
    config: Annotated[str | None, _doc("State-space: SAM's model.cfg.")] = None
    at_age: Annotated[Tables | None, _doc("Biology at age, and for the state-space model catch_numbers.")] = None
    indices: Annotated[str | None, _doc("State-space: a table of survey, year, age, index and time.")] = None
    f_correlation: Annotated[
        Literal["none", "constant", "ar1"], _doc("State-space, without a config: F's correlation between ages.")
    ] = "ar1"
    f_plateau_age: Annotated[
        Age | None, _doc("State-space, without a config: ages from here share one F. Default: the last two.")
    ] = None
    totals: Annotated[str | None, _doc("Catch-at-age: a table of year, landings and one column per survey.")] = None
    age_proportions: Annotated[
        str | None, _doc("Catch-at-age: a table of year, age, landings and one column per survey.")
    ] = None
    landings_cv: Annotated[Positive, _doc("Catch-at-age: the CV of the landings.")] = 0.05
    survey_cv: Annotated[Positive, _doc("Catch-at-age: the CV of the surveys.")] = 0.2
    sample_size: Annotated[Positive, _doc("Catch-at-age: fish aged per year and fleet.")] = 200
    selectivity: Annotated[Shape, _doc("Catch-at-age: the fishery's selectivity.")] = "logistic"
    survey_selectivity: Annotated[Shape, _doc("Catch-at-age: the surveys' selectivity.")] = "logistic"
    steepness: Annotated[
        Annotated[float, Meta(gt=0.2, le=20)] | None, _doc("Catch-at-age: a fixed steepness. Default: estimated.")
    ] = None
    bias_adjustment: Annotated[
        Literal["none", "median", "mean"],
        _doc("Catch-at-age: adjust equilibria to the mean, with median-unbiased (BAM) or mean-unbiased (SS) R0."),
    ] = "none"
    initial_f: Annotated[
        Literal["first-year", "estimate"] | Spread, _doc("Catch-at-age: the F of the first year's equilibrium.")
    ] = "first-year"
    peels: Annotated[Annotated[int, Meta(ge=0, le=30)], _doc("Years to peel off in a retrospective run.")] = 0
    surveys: Annotated[dict[str, SurveyOptions], _doc("Options for each survey, by name.")] = {}


class Averaging(Section, frozen=True):
    """The years that stand for the future: the last N years with catch, or [first, last]."""

    biology_years: Annotated[Window, _doc("M, maturity, weights and spawning fractions.")] = 3
    selectivity_years: Annotated[Window, _doc("F at age over Fbar, and the landed fraction.")] = 3
    fleet_shares: Annotated[
        dict[str, Annotated[float, Meta(ge=0, le=1)]],
        _doc("Fleets' shares of Fbar, by name. The others share the rest."),
    ] = {}


class Prior(Section, frozen=True):
    """A normal prior on logit((steepness - 0.2) / 0.8)."""

    mean: Annotated[Steepness, _doc("The steepness at its centre.")]
    logit_sd: Annotated[Positive, _doc("Its standard deviation.")]


class StatedCurve(Section, frozen=True):
    """An assessment's own curve. It is the default, and recruitment.model asks for a fit instead."""

    model: Annotated[Literal["beverton-holt", "ricker"], _doc("Its form.")]
    r0: Annotated[Positive, _doc("Unfished recruitment, in thousands, under data.schedule or else all years' biology.")]
    steepness: Annotated[Annotated[float, Meta(gt=0.2, le=100)], _doc("Recruitment at a fifth of B0, over R0.")]
    sigma: Annotated[Spread, _doc("The sd of log recruitment around it.")]
    rho: Annotated[Correlation, _doc("That deviation's autocorrelation.")] = 0
    basis: Annotated[Literal["mean", "median"], _doc("What it gives of recruitment.")] = "mean"
    r0_log_se: Annotated[Spread, _doc("The standard error of log R0.")] = 0
    steepness_se: Annotated[Spread, _doc("That of the steepness.")] = 0


class Recruitment(Section, frozen=True):
    """The stock-recruit curve."""

    model: Annotated[
        Names | None,
        _doc("Curves to fit, 'all' or 'best'. Default: conditioned-beverton-holt; for a series, beverton-holt."),
    ] = None
    curve: StatedCurve | None = None
    years: Annotated[tuple[int, int] | None, _doc("The first and last year of recruitment to fit.")] = None
    exclude: Annotated[list[int], _doc("Years of recruitment to leave out.")] = []
    exclude_ssb_years: Annotated[list[int], _doc("Years of SSB whose pairs to leave out.")] = []
    steepness_prior: Annotated[Prior | None, _doc("Default: by species, else mean 0.6 and logit_sd 1.5.")] = None
    breakpoint: Annotated[Positive | None, _doc("Fixes the hockey stick's breakpoint at this SSB.")] = None
    bend: Annotated[Positive, _doc("The bent hyperbola's gamma, as a fraction of the geometric mean SSB.")] = 0.05
    edf: Annotated[
        Annotated[float, Meta(ge=2, le=9)] | None, _doc("A spline's degrees of freedom. Default: by GCV.")
    ] = None
    cap: Annotated[bool, _doc("Cap predicted recruitment at the highest observed.")] = False
    interval: Annotated[
        Literal["auto", "delta", "bootstrap", "none"],
        _doc("'auto' is the delta method where it is valid, else the bootstrap."),
    ] = "auto"
    resample: Annotated[
        Literal["pairs", "residuals"] | None,
        _doc("What the bootstrap resamples: blocks of pairs, or by default AR(1) residuals."),
    ] = None
    resamples: Annotated[Resamples | None, _doc("Bootstrap replicates. Default: 1000; splines, 2000.")] = None
    sigma: Annotated[Spread | None, _doc("The sd of log recruitment in projections. Default: the fit's.")] = None
    rho: Annotated[Correlation | None, _doc("Its autocorrelation in projections. Default: the fit's.")] = None
    bias_correction: Annotated[
        bool, _doc("Multiply projected recruits by exp(-sigma^2 / 2), as if the fitted median were a mean.")
    ] = False


class Blim(Section, frozen=True):
    """The biomass limit."""

    method: Annotated[Names, _doc("Methods to use, or 'all'. Later steps follow auto, else the first.")] = "auto"
    ices_type: Annotated[
        Annotated[int, Meta(ge=1, le=6)] | None,
        _doc("ICES's type, in place of method: 1 p80, 2 hockey-stick, 3 highest-ssb, 5 lowest-ssb, 4 and 6 from-bpa."),
    ] = None
    years: Annotated[tuple[int, int] | None, _doc("The first and last year of SSB that a method sees.")] = None
    bpa: Annotated[Positive | None, _doc("An agreed Bpa. The method from-bpa takes Blim from it.")] = None
    fraction: Annotated[Fraction, _doc("The fraction of B0 for b0-fraction.")] = 0.1
    sigma: Annotated[
        Spread | None, _doc("The standard error of the last log SSB, for Bpa. Default: the assessment's, at least 0.2.")
    ] = None
    resamples: Annotated[Resamples, _doc("Bootstrap replicates.")] = 1000


class Brp(Section, frozen=True):
    """Equilibrium points and targets."""

    proxy: Annotated[Literal["spr", "biomass", "msy"], _doc("What sets Fbrp.")] = "spr"
    percent: Annotated[Percent | None, _doc("The proxy's percentage. Default: by productivity.")] = None
    trigger: Annotated[Positive | None, _doc("Btrigger as a fraction of Btrg. Default: by productivity.")] = None
    productivity: Annotated[Literal["low", "medium", "high"] | None, _doc("Default: by the Leslie matrix.")] = None
    also: Annotated[list[Percent], _doc("More percentages for which to give Fspr and Fb.")] = []
    yield_: Annotated[Literal["landings", "catch"], _doc("What counts as yield.")] = field(
        default="landings", name="yield"
    )
    basis: Annotated[
        Literal["median", "mean"] | None,
        _doc("Work on the fitted (median) curve, or on the mean. Default: median, unless the assessment adjusts."),
    ] = None
    forecast: Annotated[
        bool | None, _doc("Also estimate Fmsy by a 100-year forecast. Default: for stocks with [assessment].")
    ] = None


class Fp05(Section, frozen=True):
    """Stochastic reference points."""

    method: Annotated[
        Literal["constant-f", "eqsim"] | None, _doc("The projection. Default: constant-f; for ICES, eqsim.")
    ] = None
    risk: Annotated[
        Risk | None, _doc("The mean (prob1) or highest (prob3) yearly risk. Default: prob3; eqsim, prob1.")
    ] = None
    iterations: Annotated[Iterations, _doc("Simulated populations.")] = 1000
    years: Annotated[Duration | None, _doc("Years to project. Default: 100; eqsim, 200.")] = None
    judged_years: Annotated[Duration, _doc("The last years, on which risk and yield are judged.")] = 50


class Eqsim(Section, frozen=True):
    """The ICES sequence."""

    models: Annotated[
        Names, _doc("The curves that compete in each resample; or 'selected', for fit-sr's curve alone.")
    ] = "ricker,hockey-stick,beverton-holt"
    biology_years: Annotated[Window, _doc("The years that biology is drawn from.")] = 10
    selectivity_years: Annotated[Window, _doc("The years that selectivity is drawn from.")] = 10
    advice_cv: Annotated[Spread, _doc("The sd of the advice error's yearly innovation, on log F.")] = 0.212
    advice_autocorrelation: Annotated[Correlation, _doc("The advice error's autocorrelation.")] = 0.423
    autocorrelation: Annotated[bool | Correlation, _doc("Of recruitment: each fit's own, none, or a number.")] = True
    breakpoint: Annotated[
        Literal["blim", "bloss"] | Positive | None, _doc("Fixes the hockey stick's breakpoint. Default: fitted.")
    ] = None
    averaged: Annotated[Names, _doc("What is held at its mean and not drawn: biology, selectivity or both.")] = ""
    btrigger: Annotated[
        Literal["advice", "bpa"] | Positive | None, _doc("MSY Btrigger. Default: by the ICES sequence.")
    ] = None
    ssb_cv: Annotated[Spread, _doc("The sd of the yearly error on the log SSB that the rule sees.")] = 0
    flim: Annotated[
        Literal["hockey-stick", "curves"], _doc("Flim is under a hockey stick at Blim, or under the run's own curves.")
    ] = "hockey-stick"
    fpa: Annotated[
        Literal["fp05", "flim"], _doc("Fpa is Fp05 under the rule, or in the older way Flim exp(-1.645 sigma_f).")
    ] = "fp05"
    sigma_f: Annotated[Spread, _doc("The standard error of the last log Fbar, for the older Fpa.")] = 0.2
    rounding: Annotated[bool, _doc("Round the points as ICES advice does.")] = False


class Simulate(Section, frozen=True):
    """Harvest rules under feedback."""

    rule: Annotated[Names | None, _doc("Rules to test, or 'grid'. Default: the system's.")] = None
    iterations: Annotated[Iterations, _doc("Simulated populations.")] = 250
    years: Annotated[Duration, _doc("Years to project.")] = 60
    judged_years: Annotated[Duration, _doc("The last years, on which a rule is judged.")] = 10
    rule_model: Annotated[
        str | None, _doc("The curve behind the rules' reference points. Default: the true stock's.")
    ] = None
    assessment_cv: Annotated[Spread, _doc("The sd of the error on log numbers that the rule sees.")] = 0
    assessment_autocorrelation: Annotated[Correlation, _doc("That error's autocorrelation.")] = 0
    implementation_cv: Annotated[Spread, _doc("The sd of the error on the log catch taken.")] = 0


class Rule(Section, frozen=True):
    """A harvest rule of your own. A biomass is a number, or a multiple such as '0.8btrg', '2blim' or '1bpa'."""

    f: Annotated[Spread | str, _doc("A number, or a point such as 'fspr40', 'fb35', 'fmsy', 'f01' or 'ftrg'.")]
    trigger: Annotated[Positive | str | None, _doc("Below this SSB, F falls linearly.")] = None
    stop: Annotated[Positive | str | None, _doc("At this SSB, F reaches zero. Default: 0.")] = None
    max_change: Annotated[Fraction | None, _doc("The largest yearly change in catch, such as 0.2.")] = None
    free_below_trigger: Annotated[bool, _doc("max_change does not hold below the trigger.")] = False
    escapement: Annotated[Positive | str | None, _doc("The SSB to leave for the next year; f is then a cap.")] = None


class Classify(Section, frozen=True):
    """Stock status."""

    scheme: Annotated[Names | None, _doc("wkref, kobe, ices, dfo, nz, us, or 'all'. Default: the system's.")] = None
    cv: Annotated[Spread, _doc("The standard error of log SSB and log Fbar, where the data give none.")] = 0.2


class Advice(Section, frozen=True):
    """Official values: for comparison, for the 'ices' rule and scheme, and to classify a series."""

    fmsy: Annotated[Positive | None, _doc("Fmsy or its proxy.")] = None
    fmsy_lower: Annotated[Positive | None, _doc("The lower end of the Fmsy range.")] = None
    fmsy_upper: Annotated[Positive | None, _doc("Its upper end.")] = None
    fpa: Annotated[Positive | None, _doc("Fpa.")] = None
    flim: Annotated[Positive | None, _doc("Flim.")] = None
    blim: Annotated[Positive | None, _doc("Blim.")] = None
    bpa: Annotated[Positive | None, _doc("Bpa.")] = None
    btrigger: Annotated[Positive | None, _doc("MSY Btrigger.")] = None
    bmsy: Annotated[Positive | None, _doc("Bmsy or its proxy.")] = None
    b0: Annotated[Positive | None, _doc("Unfished SSB.")] = None


class Settings(Section, frozen=True):
    """A refpts stock file."""

    format: Annotated[int, _doc("The version of this format: 1.")]
    name: Annotated[str, Meta(min_length=1, max_length=200, description="The stock's name in results.")]
    species: Annotated[str | None, _doc("The Latin name, which picks the steepness prior.")] = None
    description: Annotated[str | None, _doc("Free text, shown in the report.")] = None
    fbar_ages: Annotated[tuple[Age, Age] | None, _doc("The first and last age of Fbar. Needed with data at age.")] = (
        None
    )
    plus_group: Annotated[bool, _doc("The last age holds all older fish.")] = True
    system: Annotated[
        Literal["wkref", "ices"], _doc("The set of defaults. ices: EqSim, Ftrg = Fmsy, and the ices scheme and rule.")
    ] = "wkref"
    seed: Annotated[Annotated[int, Meta(ge=0, le=2**32)], _doc("The seed of every random draw.")] = 1
    units: Units = Units()
    data: Data | None = None
    assessment: Assessment | None = None
    averaging: Averaging = field(default_factory=Averaging)
    recruitment: Recruitment = field(default_factory=Recruitment)
    blim: Blim = Blim()
    brp: Brp = field(default_factory=Brp)
    fp05: Fp05 = Fp05()
    eqsim: Eqsim = Eqsim()
    simulate: Simulate = Simulate()
    rules: Annotated[dict[str, Rule], _doc("Harvest rules of your own, by name.")] = {}
    classify: Classify = Classify()
    advice: Advice = Advice()


def split_names(names: Names) -> list[str]:
    """A list, or a comma-separated string, as a list without repeats."""
    words = names.split(",") if isinstance(names, str) else names
    return list(dict.fromkeys(word.strip() for word in words if word.strip()))
