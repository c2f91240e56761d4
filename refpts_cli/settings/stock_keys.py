"""The keys of the stock file: each one's type, default, meaning and the results that it affects.

Further sections are in assessment_keys.py and management_keys.py. The JSON Schema and the man
page of the stock file are generated from these classes.
"""

from typing import Annotated, Literal

from msgspec import Meta, field

from refpts_cli import size_limits
from refpts_cli.settings.assessment_keys import Assessment
from refpts_cli.settings.effects import Affects, Kind
from refpts_cli.settings.management_keys import Advice, Classify, Forecast, Rebuild, Rule, Simulate
from refpts_cli.settings.system_names import SystemName
from refpts_cli.settings.value_types import (
    Age,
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
    """The units of the tables. Results and the stock file are always in tonnes and thousands."""

    numbers: Annotated[
        Literal["ones", "thousands", "millions", "billions"], doc("The unit of numbers of fish.")
    ] = "thousands"
    weight: Annotated[Literal["g", "kg", "tonnes"], doc("The unit of the weight of one fish.")] = (
        "kg"
    )
    biomass: Annotated[
        Literal["kg", "tonnes", "kilotonnes", "relative"],
        doc(
            "The unit of SSB and catch in a time series. Use 'relative' for SSB that is in eggs "
            "or is a ratio, also with a fecundity at age. Such values are not converted."
        ),
    ] = "tonnes"
    decimal: Annotated[
        Literal[".", ","] | None, doc("The decimal mark, for a table that leaves it ambiguous.")
    ] = None


class Data(Section, frozen=True):
    """The results of an assessment. Paths are relative to the stock file."""

    at_age: Annotated[
        Tables | None,
        doc(
            "The data at age: one long table, or a workbook with a sheet for each quantity. Each "
            "quantity may instead be named with its own table, a list by age or one number. "
            "'book.xlsx#name' names a sheet."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    series: Annotated[
        str | None,
        doc(
            "The assessment summary: a table of year, ssb, recruits, fbar and catch. Together "
            "with at_age, it supplies the standard errors. If it starts earlier than at_age, the "
            "US frameworks take their recruitment from it."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    schedule: Annotated[
        str | None,
        doc(
            "A table by age, without years, of the biology and selectivity to use in equilibria "
            "and projections. It replaces the means over the years under [averaging]."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    covariance: Annotated[
        str | None,
        doc(
            "A table of the covariances of a state-space model's last numbers and F at age, and "
            "of its process error. An import of a SAM fit writes it."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    forecast: Annotated[
        str | None,
        doc(
            "A table like forecast.at_age, with the values of the assessment's own forecast. Its "
            "last year is repeated in later years. The settings under [forecast] override it."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    catch_equation: Annotated[
        Literal["baranov", "pope"],
        doc(
            "With 'baranov', fishing is continuous through each season. With 'pope', a harvest "
            "rate H is taken at mid-season and is proportional to effort. The column f is then "
            "still instantaneous: F = -log(1 - H)."
        ),
        Affects(Kind.DATA),
    ] = "baranov"
    recruitment_age: Annotated[
        Age | None,
        doc(
            "The number of years from spawning to recruitment. Default: the first age, or 0 for a "
            "stock with only a time series."
        ),
        Affects(Kind.DATA, Kind.PAIRS),
    ] = None
    spawning_season: Annotated[
        Annotated[int, Meta(ge=1, le=size_limits.SEASONS)] | None,
        doc("The season of spawning, counted from 1. Default: the first season with mature fish."),
    ] = None


class Averaging(Section, frozen=True):
    """The years that are averaged for projections: the last N with catch, or [first, last]."""

    biology_years: Annotated[
        Window,
        doc(
            "The years over which M, maturity, weights and the fractions of F and M before "
            "spawning are averaged."
        ),
        Affects(Kind.SCHEDULE),
    ] = 3
    selectivity_years: Annotated[
        Window,
        doc(
            "The years over which selectivity (F at age divided by Fbar) and the landed fraction "
            "are averaged."
        ),
        Affects(Kind.SCHEDULE),
    ] = 3
    fleet_shares: Annotated[
        dict[str, Annotated[float, Meta(ge=0, le=1)]],
        doc("The named fleets' shares of Fbar. The other fleets share the rest."),
        Affects(Kind.SCHEDULE, Kind.EQSIM),
    ] = {}
    fixed_fleets: Annotated[
        list[str],
        doc(
            "The names of fleets, such as a bycatch fleet, that keep their mean F while the other "
            "fleets' F varies."
        ),
        Affects(Kind.SCHEDULE, Kind.EQSIM),
    ] = []


class Prior(Section, frozen=True):
    """A normal prior on logit((steepness - 0.2) / 0.8)."""

    mean: Annotated[Steepness, doc("The steepness at the centre of the prior.")]
    logit_sd: Annotated[Positive, doc("The prior's standard deviation on the logit scale.")]


class StatedCurve(Section, frozen=True):
    """The assessment's own stock-recruitment model, used unless recruitment.model is set."""

    model: Annotated[
        Literal["beverton-holt", "ricker"], doc("The form of the stock-recruitment model.")
    ]
    r0: Annotated[
        Positive,
        doc(
            "Unfished recruitment, in thousands, with the biology of data.schedule or else the "
            "mean biology of all years."
        ),
    ]
    steepness: Annotated[
        Annotated[float, Meta(gt=0.2, le=100)],
        doc("Recruitment at 20% of B0, as a fraction of R0."),
    ]
    sigma: Annotated[Spread, doc("The standard deviation of log recruitment around the model.")]
    rho: Annotated[Correlation, doc("The autocorrelation of the recruitment deviations.")] = 0
    basis: Annotated[
        Literal["mean", "median"], doc("Whether the model predicts mean or median recruitment.")
    ] = "mean"
    r0_log_se: Annotated[Spread, doc("The standard error of log R0.")] = 0
    steepness_se: Annotated[Spread, doc("The standard error of the steepness.")] = 0


class Recruitment(Section, frozen=True):
    """The stock-recruitment relationship."""

    model: Annotated[
        Names | None,
        doc(
            "The stock-recruitment models to fit, or 'all' or 'best'. `refpts fit-sr --help` "
            "lists them. Default: conditioned-beverton-holt, or beverton-holt for a stock with "
            "only a time series."
        ),
        Affects(Kind.CURVE, Kind.ASSESSMENT),
    ] = None
    curve: Annotated[StatedCurve | None, Affects(Kind.CURVE)] = None
    years: Annotated[
        tuple[int, int] | None,
        doc("The first and last year of recruitment in the fit."),
        Affects(Kind.PAIRS, Kind.CURVE),
    ] = None
    exclude: Annotated[
        list[int],
        doc("Years of recruitment to leave out of the fit."),
        Affects(Kind.PAIRS, Kind.CURVE),
    ] = []
    exclude_ssb_years: Annotated[
        list[int],
        doc(
            "Years of SSB to leave out of the fit, together with the recruitment that they "
            "produced."
        ),
        Affects(Kind.PAIRS, Kind.CURVE),
    ] = []
    steepness_prior: Annotated[
        Prior | None,
        doc(
            "The prior on steepness. Default: the prior for the species, or else a mean of 0.6 "
            "and a logit_sd of 1.5."
        ),
        Affects(Kind.CURVE, Kind.GROWTH, is_shared=True),
    ] = None
    breakpoint: Annotated[
        Positive | None,
        doc("The SSB at which to fix the breakpoint of the segmented regression."),
        Affects(Kind.CURVE),
    ] = None
    breakpoint_logit_sd: Annotated[
        Annotated[float, Meta(ge=0.01, le=100)] | None,
        doc(
            "The standard deviation of a prior that pulls the breakpoint of the model "
            "conditioned-hockey-stick towards 15% of B0. ICES WKREF1 used 1.4. Default: no prior."
        ),
        Affects(Kind.CURVE),
    ] = None
    bend: Annotated[
        Positive,
        doc(
            "The width of the bend (gamma) in the model bent-hyperbola, as a fraction of the "
            "geometric mean SSB."
        ),
        Affects(Kind.CURVE, Kind.ASSESSMENT),
    ] = 0.05
    edf: Annotated[
        Annotated[float, Meta(ge=2, le=9)] | None,
        doc(
            "The effective degrees of freedom of a spline. Default: chosen by generalised "
            "cross-validation."
        ),
        Affects(Kind.CURVE),
    ] = None
    cap: Annotated[
        bool,
        doc("Whether to cap predicted recruitment at the highest observed, after the fit."),
        Affects(Kind.CURVE, Kind.EQSIM, also_when_given=True),
    ] = False
    cap_in_fit: Annotated[
        bool,
        doc(
            "Whether to fit the Ricker and Beverton-Holt models so that their maximum is at most "
            "the highest observed recruitment."
        ),
        Affects(Kind.CURVE),
    ] = False
    interval: Annotated[
        Literal["auto", "delta", "bootstrap", "none"],
        doc(
            "The method for confidence intervals. 'auto' uses the delta method where it is valid, "
            "and otherwise the bootstrap."
        ),
        Affects(Kind.CURVE),
    ] = "auto"
    resample: Annotated[
        Literal["pairs", "residuals"] | None,
        doc(
            "What the bootstrap resamples: 'pairs' takes blocks of years of the stock-recruitment "
            "data. Default: AR(1) residuals."
        ),
        Affects(Kind.CURVE),
    ] = None
    resamples: Annotated[
        Resamples | None,
        doc("The number of bootstrap samples. Default: 1000, or 2000 for a spline."),
        Affects(Kind.CURVE),
    ] = None
    sigma: Annotated[
        Spread | None,
        doc("The standard deviation of log recruitment in projections. Default: the fitted value."),
        Affects(Kind.SPREAD, is_shared=True),
    ] = None
    rho: Annotated[
        Correlation | None,
        doc(
            "The autocorrelation of the recruitment deviations in projections. Default: the "
            "fitted value."
        ),
        Affects(Kind.SPREAD, is_shared=True),
    ] = None
    bias_correction: Annotated[
        bool,
        doc(
            "Whether to multiply projected recruitment by exp(-sigma^2 / 2), which treats the "
            "fitted median as a mean, as FLR does."
        ),
        Affects(Kind.CONSTANT_F, is_shared=True),
    ] = False


class Blim(Section, frozen=True):
    """The estimation of Blim and Bpa."""

    method: Annotated[
        Names,
        doc(
            "The methods for Blim, or 'all'. `refpts blim --help` lists them. Later steps use "
            "auto if it is among them, and otherwise the first."
        ),
        Affects(Kind.BLIM, Kind.BLIM_FROM_B0),
    ] = "auto"
    ices_type: Annotated[
        Annotated[int, Meta(ge=1, le=6)] | None,
        doc(
            "The ICES stock type, which chooses the method: p80 for type 1, hockey-stick for 2, "
            "highest-ssb for 3, lowest-ssb for 5, and from-bpa for 4 and 6."
        ),
        Affects(Kind.BLIM, Kind.BLIM_FROM_B0),
    ] = None
    years: Annotated[
        tuple[int, int] | None,
        doc("The first and last year of SSB from which Blim is estimated."),
        Affects(Kind.BLIM, Kind.BLIM_FROM_B0),
    ] = None
    bpa: Annotated[
        Positive | None,
        doc("A fixed Bpa, in tonnes. The method from-bpa derives Blim from it."),
        Affects(Kind.BPA),
    ] = None
    fraction: Annotated[
        Fraction,
        doc("Blim as a fraction of B0, for the method b0-fraction."),
        Affects(Kind.BLIM, Kind.BLIM_FROM_B0),
    ] = 0.1
    sigma: Annotated[
        Spread | None,
        doc(
            "The standard error of the last year's log SSB, from which Bpa is calculated. "
            "Default: the assessment's, but at least 0.2."
        ),
        Affects(Kind.BPA),
    ] = None
    resamples: Annotated[
        Resamples, doc("The number of bootstrap samples."), Affects(Kind.BLIM, Kind.BLIM_FROM_B0)
    ] = 1000


class Brp(Section, frozen=True):
    """The equilibrium reference points and the targets."""

    proxy: Annotated[
        Literal["spr", "biomass", "msy"],
        doc(
            "The kind of FMSY proxy: the F at a percentage of unfished SSB per recruit ('spr'), "
            "the F at a percentage of B0 ('biomass'), or FMSY itself ('msy')."
        ),
        Affects(Kind.FBRP),
    ] = "spr"
    percent: Annotated[
        Percent | None,
        doc(
            "The percentage of the FMSY proxy, such as 40 for F40%SPR. Default: set by the "
            "stock's productivity, or by the US council."
        ),
        Affects(Kind.FBRP),
    ] = None
    trigger: Annotated[
        Positive | None,
        doc("Btrigger as a fraction of Btarget. Default: set by the stock's productivity."),
        Affects(Kind.BTRIGGER),
    ] = None
    productivity: Annotated[
        Literal["low", "medium", "high"] | None,
        doc(
            "The stock's productivity class. Default: from the Leslie matrix and the generation "
            "time."
        ),
        Affects(Kind.PRODUCTIVITY),
    ] = None
    also: Annotated[
        list[Percent],
        doc("Further percentages X for which to report FX%SPR and the F at X% of B0."),
        Affects(Kind.EXTRA_POINTS),
    ] = []
    yield_: Annotated[
        Literal["landings", "catch"],
        doc(
            "Whether yield is the landings or the whole catch. The US frameworks use the catch "
            "unless this is set."
        ),
        Affects(Kind.SCHEDULE, Kind.EQSIM),
    ] = field(default="landings", name="yield")
    basis: Annotated[
        Literal["median", "mean"] | None,
        doc(
            "Whether equilibria use median recruitment, as fitted, or mean recruitment. "
            "Default: the median, but the mean for the Pacific council, for an assessment "
            "with a bias adjustment, or for a supplied model that predicts the mean."
        ),
        Affects(Kind.B0),
    ] = None
    forecast: Annotated[
        bool | None,
        doc(
            "Whether to estimate FMSY by a 100-year projection too. Default: true for a stock "
            "with [assessment]."
        ),
        Affects(Kind.EXTRA_POINTS),
    ] = None


class Fp05(Section, frozen=True):
    """The stochastic reference points."""

    method: Annotated[
        Literal["constant-f", "eqsim"] | None,
        doc(
            "The kind of long-term simulation. Default: constant-f, or eqsim in the ICES framework."
        ),
        Affects(Kind.FTRG),
    ] = None
    risk: Annotated[
        Risk | None,
        doc(
            "Whether risk is the mean (prob1) or the maximum (prob3) of the annual P(SSB < Blim). "
            "Default: prob3, or prob1 for EqSim."
        ),
        Affects(Kind.CONSTANT_F, Kind.EQSIM),
    ] = None
    iterations: Annotated[
        Iterations, doc("The number of iterations."), Affects(Kind.CONSTANT_F, Kind.EQSIM)
    ] = 1000
    years: Annotated[
        Duration | None,
        doc("The number of years to project. Default: 100, or 200 for EqSim."),
        Affects(Kind.CONSTANT_F, Kind.EQSIM),
    ] = None
    judged_years: Annotated[
        Duration,
        doc(
            "The evaluation period: the number of final years over which risk and yield are "
            "calculated."
        ),
        Affects(Kind.CONSTANT_F, Kind.EQSIM),
    ] = 50


class Eqsim(Section, frozen=True):
    """The ICES procedure for reference points, which is a sequence of EqSim runs."""

    models: Annotated[
        Names,
        doc(
            "The stock-recruitment models that are fitted to each bootstrap sample, of which the "
            "best is kept. 'selected' uses only the model that fit-sr selected."
        ),
        Affects(Kind.EQSIM),
    ] = "ricker,hockey-stick,beverton-holt"
    biology_years: Annotated[
        Window,
        doc("The years from which weights, maturity and M are sampled."),
        Affects(Kind.EQSIM),
    ] = 10
    selectivity_years: Annotated[
        Window, doc("The years from which selectivity is sampled."), Affects(Kind.EQSIM)
    ] = 10
    advice_cv: Annotated[
        Spread,
        doc(
            "The standard deviation of the yearly innovations of the advice error on log F "
            "(EqSim's Fcv)."
        ),
        Affects(Kind.EQSIM),
    ] = 0.212
    advice_autocorrelation: Annotated[
        Correlation,
        doc("The autocorrelation of the advice error (EqSim's Fphi)."),
        Affects(Kind.EQSIM),
    ] = 0.423
    autocorrelation: Annotated[
        bool | Correlation,
        doc(
            "The autocorrelation of recruitment: true for each fit's own, false for none, or a "
            "number."
        ),
        Affects(Kind.EQSIM),
    ] = True
    breakpoint: Annotated[
        Literal["blim", "bloss"] | Positive | None,
        doc("Where to fix the breakpoint of the segmented regression. Default: it is estimated."),
        Affects(Kind.EQSIM),
    ] = None
    averaged: Annotated[
        Names,
        doc(
            "What is held at its mean instead of being sampled: 'biology', 'selectivity' or "
            "'biology,selectivity'."
        ),
        Affects(Kind.EQSIM),
    ] = ""
    btrigger: Annotated[
        Literal["advice", "bpa"] | Positive | None,
        doc(
            "MSY Btrigger: the agreed value ('advice'), Bpa ('bpa') or a number. Default: it is "
            "found by the ICES procedure."
        ),
        Affects(Kind.EQSIM_TRIGGER),
    ] = None
    btrigger_years: Annotated[
        Annotated[int, Meta(ge=1, le=5)],
        doc(
            "In how many of the last five years F must have been at or below the uncapped FMSY, "
            "before MSY Btrigger may rise above Bpa."
        ),
        Affects(Kind.EQSIM_TRIGGER),
    ] = 5
    ssb_cv: Annotated[
        Spread,
        doc(
            "The standard deviation of the yearly error on the log SSB that the advice rule "
            "perceives (EqSim's SSBcv)."
        ),
        Affects(Kind.EQSIM_FPA),
    ] = 0
    flim: Annotated[
        Literal["hockey-stick", "curves"],
        doc(
            "The recruitment for Flim: a segmented regression that breaks at Blim "
            "('hockey-stick'), or the models in eqsim.models ('curves')."
        ),
        Affects(Kind.EQSIM),
    ] = "hockey-stick"
    fpa: Annotated[
        Literal["fp05", "flim"],
        doc(
            "The definition of Fpa: Fp.05 with the advice rule ('fp05'), or the older Flim "
            "exp(-1.645 sigma_f) ('flim')."
        ),
        Affects(Kind.EQSIM_FPA),
    ] = "fp05"
    sigma_f: Annotated[
        Spread,
        doc("The standard error of the last year's log Fbar, for the older definition of Fpa."),
        Affects(Kind.EQSIM_FPA),
    ] = 0.2
    rounding: Annotated[
        bool, doc("Whether to round the reference points as ICES advice does."), Affects(Kind.EQSIM)
    ] = False


class Uncertainty(Section, frozen=True):
    """Further sources of uncertainty for the confidence intervals of the reference points."""

    m_cv: Annotated[
        Annotated[float, Meta(ge=0, le=1)],
        doc("The standard deviation of the log of one multiplier on all natural mortality."),
    ] = 0
    include: Annotated[
        Names,
        doc(
            "Further sources for every confidence interval: 'drift' (in biology and selectivity), "
            "'curve' (the choice of stock-recruitment model), or 'all'. M is included whenever "
            "m_cv is set."
        ),
    ] = ""


class Settings(Section, frozen=True):
    """A refpts stock file."""

    format: Annotated[
        int, doc("The version of the stock file's format, which is 1."), Affects(Kind.DESCRIPTION)
    ]
    name: Annotated[
        str,
        Meta(min_length=1, max_length=200, description="The stock's name in results."),
        Affects(Kind.DESCRIPTION),
    ]
    species: Annotated[
        str | None,
        doc("The scientific name of the species, which chooses the prior on steepness."),
        Affects(Kind.CURVE, Kind.GROWTH, is_shared=True, unless_set="recruitment.steepness_prior"),
    ] = None
    description: Annotated[
        str | None, doc("Free text, which the report shows."), Affects(Kind.DESCRIPTION)
    ] = None
    fbar_ages: Annotated[
        tuple[Age, Age] | None,
        doc("The first and last age of Fbar. It is required with data at age."),
        Affects(Kind.DATA),
    ] = None
    fbar_weights: Annotated[
        Literal["equal", "numbers"],
        doc(
            "Whether Fbar is the plain mean of F over its ages, or is weighted by the numbers at "
            "the start of the year."
        ),
        Affects(Kind.DATA),
    ] = "equal"
    plus_group: Annotated[
        bool, doc("Whether the last age holds all older fish."), Affects(Kind.DATA)
    ] = True
    system: Annotated[
        SystemName,
        doc(
            "The advice framework, which sets the targets, the harvest control rule and the "
            "status classification: wkref (the proposal of ICES WKREF1), ices (EqSim and the MSY "
            "approach), or pfmc, npfmc or nefsc (the US Pacific, North Pacific and New England "
            "councils)."
        ),
        Affects(Kind.FRAMEWORK, Kind.FTRG),
    ] = "wkref"
    species_group: Annotated[
        Literal["rockfish", "elasmobranch", "roundfish", "flatfish"] | None,
        doc(
            "For the Pacific council, the species group, which sets the F of the OFL, the target, "
            "the overfished level, and the 40-10 or 25-5 rule. Default: flatfish if forecast.ramp "
            "is [0.25, 0.05], roundfish if brp.percent is 45, and otherwise rockfish."
        ),
        Affects(Kind.FRAMEWORK, Kind.FBRP, Kind.BTRG, is_shared=True),
    ] = None
    points: Annotated[
        Literal["agreed", "estimated"] | None,
        doc(
            "The reference points that advice uses: the agreed ones under [advice], or the "
            "estimated ones. Default: the agreed ones if there are any, unless a benchmark is "
            "supplied with --from or a command line asks for EqSim."
        ),
        Affects(Kind.POINTS_IN_FORCE),
    ] = None
    seed: Annotated[
        Annotated[int, Meta(ge=0, le=2**32)],
        doc("The seed of the random numbers."),
        Affects(Kind.RANDOM_DRAWS),
    ] = 1
    units: Annotated[Units, Affects(Kind.DATA)] = Units()
    data: Annotated[Data | None, Affects(Kind.DATA)] = None
    assessment: Annotated[Assessment | None, Affects(Kind.DATA)] = None
    averaging: Averaging = field(default_factory=Averaging)
    recruitment: Recruitment = field(default_factory=Recruitment)
    blim: Blim = Blim()
    brp: Brp = field(default_factory=Brp)
    fp05: Fp05 = Fp05()
    eqsim: Eqsim = Eqsim()
    uncertainty: Annotated[Uncertainty, Affects(Kind.INTERVALS)] = Uncertainty()
    simulate: Annotated[Simulate, Affects(Kind.SIMULATION)] = Simulate()
    rules: Annotated[
        dict[str, Rule],
        doc("Harvest control rules of your own, by name."),
        Affects(Kind.HARVEST_RULES),
    ] = {}
    forecast: Annotated[Forecast, Affects(Kind.FORECAST)] = Forecast()
    rebuild: Annotated[Rebuild, Affects(Kind.REBUILDING)] = Rebuild()
    classify: Annotated[Classify, Affects(Kind.STATUS)] = Classify()
    advice: Annotated[Advice, Affects(Kind.AGREED_POINTS)] = Advice()


def split_names(names: Names) -> list[str]:
    """Return the names in a list or a comma-separated string, without repeats."""
    words = names.split(",") if isinstance(names, str) else names
    return list(dict.fromkeys(word.strip() for word in words if word.strip()))
