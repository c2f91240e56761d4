"""Every key of the stock file: its type, default and meaning. The JSON Schema and the man page come from here."""

from typing import Annotated, Literal

from msgspec import Meta, field

from refpts_cli import size_limits
from refpts_cli.settings.assessment_keys import Assessment
from refpts_cli.settings.value_types import (
    Age,
    Amount,
    Correlation,
    Duration,
    Fraction,
    Iterations,
    Names,
    Percent,
    Positive,
    Resamples,
    Risk,
    Section,
    Spread,
    Steepness,
    Tables,
    Window,
    doc,
)

FORMAT = 1


class Units(Section, frozen=True):
    """The units of the tables. Results, and biomasses in the stock file, are always in tonnes and thousands."""

    numbers: Annotated[Literal["ones", "thousands", "millions", "billions"], doc("Numbers of fish.")] = "thousands"
    weight: Annotated[Literal["g", "kg", "tonnes"], doc("The weight of one fish.")] = "kg"
    biomass: Annotated[
        Literal["kg", "tonnes", "kilotonnes", "relative"],
        doc("SSB and catch in a series. 'relative' (eggs, or a ratio) is left as it is, and also marks a fecundity."),
    ] = "tonnes"
    decimal: Annotated[Literal[".", ","] | None, doc("The decimal mark, where a table leaves it ambiguous.")] = None


class Data(Section, frozen=True):
    """An assessment's results. Paths are relative to the stock file."""

    at_age: Annotated[
        Tables | None,
        doc(
            "One long table, or a workbook with a sheet for each quantity; or for each quantity, by name, a table, "
            "a list by age or one number. 'book.xlsx#name' names a sheet."
        ),
    ] = None
    series: Annotated[
        str | None, doc("A table of year, ssb, recruits, fbar and catch. Beside at_age it adds only its errors.")
    ] = None
    schedule: Annotated[
        str | None, doc("A table at age without years. It stands for the future, in place of [averaging]'s years.")
    ] = None
    recruitment_age: Annotated[
        Age | None, doc("Recruits pair with the SSB this many years before. Default: the first age; for a series, 0.")
    ] = None
    spawning_season: Annotated[
        Annotated[int, Meta(ge=1, le=size_limits.SEASONS)] | None,
        doc("Counted from 1. Default: the first with mature fish."),
    ] = None


class Averaging(Section, frozen=True):
    """The years that stand for the future: the last N years with catch, or [first, last]."""

    biology_years: Annotated[Window, doc("M, maturity, weights and spawning fractions.")] = 3
    selectivity_years: Annotated[Window, doc("F at age over Fbar, and the landed fraction.")] = 3
    fleet_shares: Annotated[
        dict[str, Annotated[float, Meta(ge=0, le=1)]],
        doc("Fleets' shares of Fbar, by name. The others share the rest."),
    ] = {}


class Prior(Section, frozen=True):
    """A normal prior on logit((steepness - 0.2) / 0.8)."""

    mean: Annotated[Steepness, doc("The steepness at its centre.")]
    logit_sd: Annotated[Positive, doc("Its standard deviation.")]


class StatedCurve(Section, frozen=True):
    """An assessment's own curve. It is the default, and recruitment.model asks for a fit instead."""

    model: Annotated[Literal["beverton-holt", "ricker"], doc("Its form.")]
    r0: Annotated[Positive, doc("Unfished recruitment, in thousands, under data.schedule or else all years' biology.")]
    steepness: Annotated[Annotated[float, Meta(gt=0.2, le=100)], doc("Recruitment at a fifth of B0, over R0.")]
    sigma: Annotated[Spread, doc("The sd of log recruitment around it.")]
    rho: Annotated[Correlation, doc("That deviation's autocorrelation.")] = 0
    basis: Annotated[Literal["mean", "median"], doc("What it gives of recruitment.")] = "mean"
    r0_log_se: Annotated[Spread, doc("The standard error of log R0.")] = 0
    steepness_se: Annotated[Spread, doc("That of the steepness.")] = 0


class Recruitment(Section, frozen=True):
    """The stock-recruit curve."""

    model: Annotated[
        Names | None,
        doc("Curves to fit, 'all' or 'best'. Default: conditioned-beverton-holt; for a series, beverton-holt."),
    ] = None
    curve: StatedCurve | None = None
    years: Annotated[tuple[int, int] | None, doc("The first and last year of recruitment to fit.")] = None
    exclude: Annotated[list[int], doc("Years of recruitment to leave out.")] = []
    exclude_ssb_years: Annotated[list[int], doc("Years of SSB whose pairs to leave out.")] = []
    steepness_prior: Annotated[Prior | None, doc("Default: by species, else mean 0.6 and logit_sd 1.5.")] = None
    breakpoint: Annotated[Positive | None, doc("Fixes the hockey stick's breakpoint at this SSB.")] = None
    bend: Annotated[Positive, doc("The bent hyperbola's gamma, as a fraction of the geometric mean SSB.")] = 0.05
    edf: Annotated[
        Annotated[float, Meta(ge=2, le=9)] | None, doc("A spline's degrees of freedom. Default: by GCV.")
    ] = None
    cap: Annotated[bool, doc("Cap predicted recruitment at the highest observed.")] = False
    interval: Annotated[
        Literal["auto", "delta", "bootstrap", "none"],
        doc("'auto' is the delta method where it is valid, else the bootstrap."),
    ] = "auto"
    resample: Annotated[
        Literal["pairs", "residuals"] | None,
        doc("What the bootstrap resamples: blocks of pairs, or by default AR(1) residuals."),
    ] = None
    resamples: Annotated[Resamples | None, doc("Bootstrap replicates. Default: 1000; splines, 2000.")] = None
    sigma: Annotated[Spread | None, doc("The sd of log recruitment in projections. Default: the fit's.")] = None
    rho: Annotated[Correlation | None, doc("Its autocorrelation in projections. Default: the fit's.")] = None
    bias_correction: Annotated[
        bool, doc("Multiply projected recruits by exp(-sigma^2 / 2), as if the fitted median were a mean.")
    ] = False


class Blim(Section, frozen=True):
    """The biomass limit."""

    method: Annotated[Names, doc("Methods to use, or 'all'. Later steps follow auto, else the first.")] = "auto"
    ices_type: Annotated[
        Annotated[int, Meta(ge=1, le=6)] | None,
        doc("ICES's type, in place of method: 1 p80, 2 hockey-stick, 3 highest-ssb, 5 lowest-ssb, 4 and 6 from-bpa."),
    ] = None
    years: Annotated[tuple[int, int] | None, doc("The first and last year of SSB that a method sees.")] = None
    bpa: Annotated[Positive | None, doc("An agreed Bpa. The method from-bpa takes Blim from it.")] = None
    fraction: Annotated[Fraction, doc("The fraction of B0 for b0-fraction.")] = 0.1
    sigma: Annotated[
        Spread | None, doc("The standard error of the last log SSB, for Bpa. Default: the assessment's, at least 0.2.")
    ] = None
    resamples: Annotated[Resamples, doc("Bootstrap replicates.")] = 1000


class Brp(Section, frozen=True):
    """Equilibrium points and targets."""

    proxy: Annotated[Literal["spr", "biomass", "msy"], doc("What sets Fbrp.")] = "spr"
    percent: Annotated[Percent | None, doc("The proxy's percentage. Default: by productivity.")] = None
    trigger: Annotated[Positive | None, doc("Btrigger as a fraction of Btrg. Default: by productivity.")] = None
    productivity: Annotated[Literal["low", "medium", "high"] | None, doc("Default: by the Leslie matrix.")] = None
    also: Annotated[list[Percent], doc("More percentages for which to give Fspr and Fb.")] = []
    yield_: Annotated[Literal["landings", "catch"], doc("What counts as yield.")] = field(
        default="landings", name="yield"
    )
    basis: Annotated[
        Literal["median", "mean"] | None,
        doc("Work on the fitted (median) curve, or on the mean. Default: median, unless the assessment adjusts."),
    ] = None
    forecast: Annotated[
        bool | None, doc("Also estimate Fmsy by a 100-year forecast. Default: for stocks with [assessment].")
    ] = None


class Fp05(Section, frozen=True):
    """Stochastic reference points."""

    method: Annotated[
        Literal["constant-f", "eqsim"] | None, doc("The projection. Default: constant-f; for ICES, eqsim.")
    ] = None
    risk: Annotated[
        Risk | None, doc("The mean (prob1) or highest (prob3) yearly risk. Default: prob3; eqsim, prob1.")
    ] = None
    iterations: Annotated[Iterations, doc("Simulated populations.")] = 1000
    years: Annotated[Duration | None, doc("Years to project. Default: 100; eqsim, 200.")] = None
    judged_years: Annotated[Duration, doc("The last years, on which risk and yield are judged.")] = 50


class Eqsim(Section, frozen=True):
    """The ICES sequence."""

    models: Annotated[
        Names, doc("The curves that compete in each resample; or 'selected', for fit-sr's curve alone.")
    ] = "ricker,hockey-stick,beverton-holt"
    biology_years: Annotated[Window, doc("The years that biology is drawn from.")] = 10
    selectivity_years: Annotated[Window, doc("The years that selectivity is drawn from.")] = 10
    advice_cv: Annotated[Spread, doc("The sd of the advice error's yearly innovation, on log F.")] = 0.212
    advice_autocorrelation: Annotated[Correlation, doc("The advice error's autocorrelation.")] = 0.423
    autocorrelation: Annotated[bool | Correlation, doc("Of recruitment: each fit's own, none, or a number.")] = True
    breakpoint: Annotated[
        Literal["blim", "bloss"] | Positive | None, doc("Fixes the hockey stick's breakpoint. Default: fitted.")
    ] = None
    averaged: Annotated[Names, doc("What is held at its mean and not drawn: biology, selectivity or both.")] = ""
    btrigger: Annotated[
        Literal["advice", "bpa"] | Positive | None, doc("MSY Btrigger. Default: by the ICES sequence.")
    ] = None
    ssb_cv: Annotated[Spread, doc("The sd of the yearly error on the log SSB that the rule sees.")] = 0
    flim: Annotated[
        Literal["hockey-stick", "curves"], doc("Flim is under a hockey stick at Blim, or under the run's own curves.")
    ] = "hockey-stick"
    fpa: Annotated[
        Literal["fp05", "flim"], doc("Fpa is Fp05 under the rule, or in the older way Flim exp(-1.645 sigma_f).")
    ] = "fp05"
    sigma_f: Annotated[Spread, doc("The standard error of the last log Fbar, for the older Fpa.")] = 0.2
    rounding: Annotated[bool, doc("Round the points as ICES advice does.")] = False


class Simulate(Section, frozen=True):
    """Harvest rules under feedback."""

    rule: Annotated[Names | None, doc("Rules to test, or 'grid'. Default: the system's.")] = None
    iterations: Annotated[Iterations, doc("Simulated populations.")] = 250
    years: Annotated[Duration, doc("Years to project.")] = 60
    judged_years: Annotated[Duration, doc("The last years, on which a rule is judged.")] = 10
    rule_model: Annotated[
        str | None, doc("The curve behind the rules' reference points. Default: the true stock's.")
    ] = None
    assessment_cv: Annotated[Spread, doc("The sd of the error on log numbers that the rule sees.")] = 0
    assessment_autocorrelation: Annotated[Correlation, doc("That error's autocorrelation.")] = 0
    implementation_cv: Annotated[Spread, doc("The sd of the error on the log catch taken.")] = 0


class Rule(Section, frozen=True):
    """A harvest rule of your own. A biomass is a number, or a multiple such as '0.8btrg', '2blim' or '1bpa'."""

    f: Annotated[Spread | str, doc("A number, or a point such as 'fspr40', 'fb35', 'fmsy', 'f01' or 'ftrg'.")]
    trigger: Annotated[Positive | str | None, doc("Below this SSB, F falls linearly.")] = None
    stop: Annotated[Positive | str | None, doc("At this SSB, F reaches zero. Default: 0.")] = None
    max_change: Annotated[Fraction | None, doc("The largest yearly change in catch, such as 0.2.")] = None
    free_below_trigger: Annotated[bool, doc("max_change does not hold below the trigger.")] = False
    escapement: Annotated[Positive | str | None, doc("The SSB to leave for the next year; f is then a cap.")] = None


class Forecast(Section, frozen=True):
    """Next year's catch advice."""

    scenario: Annotated[Names | None, doc("The scenarios, the headline first. Default: an advice sheet's.")] = None
    intermediate: Annotated[
        Spread | str | list[Spread | str] | None,
        doc(
            "Fishing before the advice year, as 'f=0.3', 'catch=5000' or 'catch=tac'; or a list by year. Default: fsq."
        ),
    ] = None
    recruits: Annotated[
        Positive | str | Annotated[list[Positive], Meta(min_length=1)] | dict[str, Positive] | None,
        doc(
            "Those not yet estimated, in thousands: a number, a list by year, a table such as {2026 = 5000}, or "
            "'2000:2020' for those years' geometric mean. Default: that of all years."
        ),
    ] = None
    advice_year: Annotated[int | None, doc("Default: the last year with catch, plus 2.")] = None
    biology_years: Annotated[Window | None, doc("Default: averaging.biology_years.")] = None
    selectivity_years: Annotated[Window | None, doc("Default: averaging.selectivity_years.")] = None
    at_age: Annotated[
        str | None, doc("A long table of weights, maturity, m, selectivity or landed_fraction in the forecast's years.")
    ] = None
    tac: Annotated[Amount | None, doc("The TAC of the year before the advice year.")] = None
    advice: Annotated[Amount | None, doc("The catch that was advised for that year.")] = None
    iterations: Annotated[Iterations, doc("Simulated populations, for intervals and risk.")] = 1000


class Classify(Section, frozen=True):
    """Stock status."""

    scheme: Annotated[Names | None, doc("wkref, kobe, ices, dfo, nz, us, or 'all'. Default: the system's.")] = None
    cv: Annotated[Spread, doc("The standard error of log SSB and log Fbar, where the data give none.")] = 0.2


class Advice(Section, frozen=True):
    """Official values: for comparison, for forecast, for the 'ices' rule and scheme, and to classify a series."""

    fmsy: Annotated[Positive | None, doc("Fmsy or its proxy.")] = None
    fmsy_lower: Annotated[Positive | None, doc("The lower end of the Fmsy range.")] = None
    fmsy_upper: Annotated[Positive | None, doc("Its upper end.")] = None
    fpa: Annotated[Positive | None, doc("Fpa.")] = None
    flim: Annotated[Positive | None, doc("Flim.")] = None
    blim: Annotated[Positive | None, doc("Blim.")] = None
    bpa: Annotated[Positive | None, doc("Bpa.")] = None
    btrigger: Annotated[Positive | None, doc("MSY Btrigger.")] = None
    bmsy: Annotated[Positive | None, doc("Bmsy or its proxy.")] = None
    b0: Annotated[Positive | None, doc("Unfished SSB.")] = None


class Settings(Section, frozen=True):
    """A refpts stock file."""

    format: Annotated[int, doc("The version of this format: 1.")]
    name: Annotated[str, Meta(min_length=1, max_length=200, description="The stock's name in results.")]
    species: Annotated[str | None, doc("The Latin name, which picks the steepness prior.")] = None
    description: Annotated[str | None, doc("Free text, shown in the report.")] = None
    fbar_ages: Annotated[tuple[Age, Age] | None, doc("The first and last age of Fbar. Needed with data at age.")] = None
    plus_group: Annotated[bool, doc("The last age holds all older fish.")] = True
    system: Annotated[
        Literal["wkref", "ices"], doc("The set of defaults. ices: EqSim, Ftrg = Fmsy, and the ices scheme and rule.")
    ] = "wkref"
    seed: Annotated[Annotated[int, Meta(ge=0, le=2**32)], doc("The seed of every random draw.")] = 1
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
    rules: Annotated[dict[str, Rule], doc("Harvest rules of your own, by name.")] = {}
    forecast: Forecast = Forecast()
    classify: Classify = Classify()
    advice: Advice = Advice()


def split_names(names: Names) -> list[str]:
    """A list, or a comma-separated string, as a list without repeats."""
    words = names.split(",") if isinstance(names, str) else names
    return list(dict.fromkeys(word.strip() for word in words if word.strip()))
