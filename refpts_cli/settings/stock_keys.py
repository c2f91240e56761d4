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
        Literal["ones", "thousands", "millions", "billions"], doc("Numbers of fish.")
    ] = "thousands"
    weight: Annotated[Literal["g", "kg", "tonnes"], doc("The weight of one fish.")] = "kg"
    biomass: Annotated[
        Literal["kg", "tonnes", "kilotonnes", "relative"],
        doc(
            "SSB and catch in a series. 'relative' (eggs, or a ratio) is left as it is, and also "
            "marks a fecundity."
        ),
    ] = "tonnes"
    decimal: Annotated[
        Literal[".", ","] | None, doc("The decimal mark, where a table leaves it ambiguous.")
    ] = None


class Data(Section, frozen=True):
    """An assessment's results. Paths are relative to the stock file."""

    at_age: Annotated[
        Tables | None,
        doc(
            "One long table, or a workbook with a sheet for each quantity; or for each quantity, "
            "by name, a table, a list by age or one number. 'book.xlsx#name' names a sheet."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    series: Annotated[
        str | None,
        doc(
            "A table of year, ssb, recruits, fbar and catch. Beside at_age it adds its errors; "
            "and if "
            "it starts earlier, its recruits are those that the US systems average and draw from."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    schedule: Annotated[
        str | None,
        doc(
            "A table at age without years. It stands for the future, in place of [averaging]'s "
            "years."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    covariance: Annotated[
        str | None,
        doc(
            "A table of the covariances of a state-space model's last N and F, and of its process "
            "noise, as an import of a SAM fit writes it."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    forecast: Annotated[
        str | None,
        doc(
            "A table like forecast.at_age, with the values of the assessment's own forecast. Its "
            "last year holds for later ones, and the keys under [forecast] override it."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    catch_equation: Annotated[
        Literal["baranov", "pope"],
        doc(
            "Fishing goes on through each season, or takes a harvest rate H at its middle. With "
            "'pope', f is still instantaneous, -log(1 - H), and H grows in proportion to effort."
        ),
        Affects(Kind.DATA),
    ] = "baranov"
    recruitment_age: Annotated[
        Age | None,
        doc(
            "Recruits pair with the SSB this many years before. Default: the first age; for a "
            "series, 0."
        ),
        Affects(Kind.DATA, Kind.PAIRS),
    ] = None
    spawning_season: Annotated[
        Annotated[int, Meta(ge=1, le=size_limits.SEASONS)] | None,
        doc("Counted from 1. Default: the first with mature fish."),
    ] = None


class Averaging(Section, frozen=True):
    """The years that stand for the future: the last N years with catch, or [first, last]."""

    biology_years: Annotated[
        Window, doc("M, maturity, weights and spawning fractions."), Affects(Kind.SCHEDULE)
    ] = 3
    selectivity_years: Annotated[
        Window, doc("F at age over Fbar, and the landed fraction."), Affects(Kind.SCHEDULE)
    ] = 3
    fleet_shares: Annotated[
        dict[str, Annotated[float, Meta(ge=0, le=1)]],
        doc("Fleets' shares of Fbar, by name. The others share the rest."),
        Affects(Kind.SCHEDULE, Kind.EQSIM),
    ] = {}
    fixed_fleets: Annotated[
        list[str],
        doc("Fleets, by name, that keep their mean F while the others' varies, as bycatch may."),
        Affects(Kind.SCHEDULE, Kind.EQSIM),
    ] = []


class Prior(Section, frozen=True):
    """A normal prior on logit((steepness - 0.2) / 0.8)."""

    mean: Annotated[Steepness, doc("The steepness at its centre.")]
    logit_sd: Annotated[Positive, doc("Its standard deviation.")]


class StatedCurve(Section, frozen=True):
    """An assessment's own curve. It is the default; recruitment.model asks for a fit instead."""

    model: Annotated[Literal["beverton-holt", "ricker"], doc("Its form.")]
    r0: Annotated[
        Positive,
        doc("Unfished recruitment, in thousands, under data.schedule or else all years' biology."),
    ]
    steepness: Annotated[
        Annotated[float, Meta(gt=0.2, le=100)], doc("Recruitment at a fifth of B0, over R0.")
    ]
    sigma: Annotated[Spread, doc("The sd of log recruitment around it.")]
    rho: Annotated[Correlation, doc("That deviation's autocorrelation.")] = 0
    basis: Annotated[Literal["mean", "median"], doc("What it gives of recruitment.")] = "mean"
    r0_log_se: Annotated[Spread, doc("The standard error of log R0.")] = 0
    steepness_se: Annotated[Spread, doc("That of the steepness.")] = 0


class Recruitment(Section, frozen=True):
    """The stock-recruit curve."""

    model: Annotated[
        Names | None,
        doc(
            "Curves to fit, 'all' or 'best'. Default: conditioned-beverton-holt; for a series, "
            "beverton-holt."
        ),
        Affects(Kind.CURVE, Kind.ASSESSMENT),
    ] = None
    curve: Annotated[StatedCurve | None, Affects(Kind.CURVE)] = None
    years: Annotated[
        tuple[int, int] | None,
        doc("The first and last year of recruitment to fit."),
        Affects(Kind.PAIRS, Kind.CURVE),
    ] = None
    exclude: Annotated[
        list[int], doc("Years of recruitment to leave out."), Affects(Kind.PAIRS, Kind.CURVE)
    ] = []
    exclude_ssb_years: Annotated[
        list[int], doc("Years of SSB whose pairs to leave out."), Affects(Kind.PAIRS, Kind.CURVE)
    ] = []
    steepness_prior: Annotated[
        Prior | None,
        doc("Default: by species, else mean 0.6 and logit_sd 1.5."),
        Affects(Kind.CURVE, Kind.GROWTH, is_shared=True),
    ] = None
    breakpoint: Annotated[
        Positive | None,
        doc("Fixes the hockey stick's breakpoint at this SSB."),
        Affects(Kind.CURVE),
    ] = None
    breakpoint_logit_sd: Annotated[
        Annotated[float, Meta(ge=0.01, le=100)] | None,
        doc(
            "The sd of a prior that draws the conditioned hockey stick's breakpoint towards 15% of "
            "B0. Winker et al. used 1.4. Default: no prior."
        ),
        Affects(Kind.CURVE),
    ] = None
    bend: Annotated[
        Positive,
        doc("The bent hyperbola's gamma, as a fraction of the geometric mean SSB."),
        Affects(Kind.CURVE, Kind.ASSESSMENT),
    ] = 0.05
    edf: Annotated[
        Annotated[float, Meta(ge=2, le=9)] | None,
        doc("A spline's degrees of freedom. Default: by GCV."),
        Affects(Kind.CURVE),
    ] = None
    cap: Annotated[
        bool,
        doc("Cap predicted recruitment at the highest observed."),
        Affects(Kind.CURVE, Kind.EQSIM, also_when_given=True),
    ] = False
    cap_in_fit: Annotated[
        bool,
        doc(
            "Fit ricker and beverton-holt so that their maximum is at most the highest observed "
            "recruitment."
        ),
        Affects(Kind.CURVE),
    ] = False
    interval: Annotated[
        Literal["auto", "delta", "bootstrap", "none"],
        doc("'auto' is the delta method where it is valid, else the bootstrap."),
        Affects(Kind.CURVE),
    ] = "auto"
    resample: Annotated[
        Literal["pairs", "residuals"] | None,
        doc("What the bootstrap resamples: blocks of pairs, or by default AR(1) residuals."),
        Affects(Kind.CURVE),
    ] = None
    resamples: Annotated[
        Resamples | None,
        doc("Bootstrap replicates. Default: 1000; splines, 2000."),
        Affects(Kind.CURVE),
    ] = None
    sigma: Annotated[
        Spread | None,
        doc("The sd of log recruitment in projections. Default: the fit's."),
        Affects(Kind.SPREAD, is_shared=True),
    ] = None
    rho: Annotated[
        Correlation | None,
        doc("Its autocorrelation in projections. Default: the fit's."),
        Affects(Kind.SPREAD, is_shared=True),
    ] = None
    bias_correction: Annotated[
        bool,
        doc(
            "Multiply projected recruits by exp(-sigma^2 / 2), as if the fitted median were a mean."
        ),
        Affects(Kind.CONSTANT_F, is_shared=True),
    ] = False


class Blim(Section, frozen=True):
    """The biomass limit."""

    method: Annotated[
        Names,
        doc("Methods to use, or 'all'. Later steps follow auto, else the first."),
        Affects(Kind.BLIM, Kind.BLIM_FROM_B0),
    ] = "auto"
    ices_type: Annotated[
        Annotated[int, Meta(ge=1, le=6)] | None,
        doc(
            "ICES's type, in place of method: 1 p80, 2 hockey-stick, 3 highest-ssb, 5 lowest-ssb, "
            "4 and 6 from-bpa."
        ),
        Affects(Kind.BLIM, Kind.BLIM_FROM_B0),
    ] = None
    years: Annotated[
        tuple[int, int] | None,
        doc("The first and last year of SSB that a method sees."),
        Affects(Kind.BLIM, Kind.BLIM_FROM_B0),
    ] = None
    bpa: Annotated[
        Positive | None,
        doc("An agreed Bpa. The method from-bpa takes Blim from it."),
        Affects(Kind.BPA),
    ] = None
    fraction: Annotated[
        Fraction, doc("The fraction of B0 for b0-fraction."), Affects(Kind.BLIM, Kind.BLIM_FROM_B0)
    ] = 0.1
    sigma: Annotated[
        Spread | None,
        doc(
            "The standard error of the last log SSB, for Bpa. Default: the assessment's, at least "
            "0.2."
        ),
        Affects(Kind.BPA),
    ] = None
    resamples: Annotated[
        Resamples, doc("Bootstrap replicates."), Affects(Kind.BLIM, Kind.BLIM_FROM_B0)
    ] = 1000


class Brp(Section, frozen=True):
    """Equilibrium points and targets."""

    proxy: Annotated[
        Literal["spr", "biomass", "msy"], doc("What sets Fbrp."), Affects(Kind.FBRP)
    ] = "spr"
    percent: Annotated[
        Percent | None, doc("The proxy's percentage. Default: by productivity."), Affects(Kind.FBRP)
    ] = None
    trigger: Annotated[
        Positive | None,
        doc("Btrigger as a fraction of Btrg. Default: by productivity."),
        Affects(Kind.BTRIGGER),
    ] = None
    productivity: Annotated[
        Literal["low", "medium", "high"] | None,
        doc("Default: by the Leslie matrix."),
        Affects(Kind.PRODUCTIVITY),
    ] = None
    also: Annotated[
        list[Percent],
        doc("More percentages for which to give Fspr and Fb."),
        Affects(Kind.EXTRA_POINTS),
    ] = []
    yield_: Annotated[
        Literal["landings", "catch"],
        doc("What counts as yield."),
        Affects(Kind.SCHEDULE, Kind.EQSIM),
    ] = field(default="landings", name="yield")
    basis: Annotated[
        Literal["median", "mean"] | None,
        doc(
            "Work on the fitted (median) curve, or on the mean. Default: median, unless the "
            "assessment adjusts."
        ),
        Affects(Kind.B0),
    ] = None
    forecast: Annotated[
        bool | None,
        doc("Also estimate Fmsy by a 100-year forecast. Default: for stocks with [assessment]."),
        Affects(Kind.EXTRA_POINTS),
    ] = None


class Fp05(Section, frozen=True):
    """Stochastic reference points."""

    method: Annotated[
        Literal["constant-f", "eqsim"] | None,
        doc("The projection. Default: constant-f; for ICES, eqsim."),
        Affects(Kind.FTRG),
    ] = None
    risk: Annotated[
        Risk | None,
        doc("The mean (prob1) or highest (prob3) yearly risk. Default: prob3; eqsim, prob1."),
        Affects(Kind.CONSTANT_F, Kind.EQSIM),
    ] = None
    iterations: Annotated[
        Iterations, doc("Simulated populations."), Affects(Kind.CONSTANT_F, Kind.EQSIM)
    ] = 1000
    years: Annotated[
        Duration | None,
        doc("Years to project. Default: 100; eqsim, 200."),
        Affects(Kind.CONSTANT_F, Kind.EQSIM),
    ] = None
    judged_years: Annotated[
        Duration,
        doc("The last years, on which risk and yield are judged."),
        Affects(Kind.CONSTANT_F, Kind.EQSIM),
    ] = 50


class Eqsim(Section, frozen=True):
    """The ICES sequence."""

    models: Annotated[
        Names,
        doc("The curves that compete in each resample; or 'selected', for fit-sr's curve alone."),
        Affects(Kind.EQSIM),
    ] = "ricker,hockey-stick,beverton-holt"
    biology_years: Annotated[
        Window, doc("The years that biology is drawn from."), Affects(Kind.EQSIM)
    ] = 10
    selectivity_years: Annotated[
        Window, doc("The years that selectivity is drawn from."), Affects(Kind.EQSIM)
    ] = 10
    advice_cv: Annotated[
        Spread,
        doc("The sd of the advice error's yearly innovation, on log F."),
        Affects(Kind.EQSIM),
    ] = 0.212
    advice_autocorrelation: Annotated[
        Correlation, doc("The advice error's autocorrelation."), Affects(Kind.EQSIM)
    ] = 0.423
    autocorrelation: Annotated[
        bool | Correlation,
        doc("Of recruitment: each fit's own, none, or a number."),
        Affects(Kind.EQSIM),
    ] = True
    breakpoint: Annotated[
        Literal["blim", "bloss"] | Positive | None,
        doc("Fixes the hockey stick's breakpoint. Default: fitted."),
        Affects(Kind.EQSIM),
    ] = None
    averaged: Annotated[
        Names,
        doc("What is held at its mean and not drawn: biology, selectivity or both."),
        Affects(Kind.EQSIM),
    ] = ""
    btrigger: Annotated[
        Literal["advice", "bpa"] | Positive | None,
        doc("MSY Btrigger. Default: by ICES's procedure."),
        Affects(Kind.EQSIM_TRIGGER),
    ] = None
    btrigger_years: Annotated[
        Annotated[int, Meta(ge=1, le=5)],
        doc(
            "In how many of the last five years F must have been at or below Fmsy before the cap, "
            "for MSY Btrigger to rise above Bpa."
        ),
        Affects(Kind.EQSIM_TRIGGER),
    ] = 5
    ssb_cv: Annotated[
        Spread,
        doc("The sd of the yearly error on the log SSB that the rule sees."),
        Affects(Kind.EQSIM_FPA),
    ] = 0
    flim: Annotated[
        Literal["hockey-stick", "curves"],
        doc("Flim is under a hockey stick at Blim, or under the run's own curves."),
        Affects(Kind.EQSIM),
    ] = "hockey-stick"
    fpa: Annotated[
        Literal["fp05", "flim"],
        doc("Fpa is Fp05 under the rule, or in the older way Flim exp(-1.645 sigma_f)."),
        Affects(Kind.EQSIM_FPA),
    ] = "fp05"
    sigma_f: Annotated[
        Spread,
        doc("The standard error of the last log Fbar, for the older Fpa."),
        Affects(Kind.EQSIM_FPA),
    ] = 0.2
    rounding: Annotated[bool, doc("Round the points as ICES advice does."), Affects(Kind.EQSIM)] = (
        False
    )


class Uncertainty(Section, frozen=True):
    """What the intervals of the reference points include, besides the curve and the assessment."""

    m_cv: Annotated[
        Annotated[float, Meta(ge=0, le=1)],
        doc("The standard deviation of the log of one multiplier on all natural mortality."),
    ] = 0
    include: Annotated[
        Names,
        doc(
            "Further sources for every interval: drift (in biology and selectivity), curve (the "
            "choice of stock-recruit curve), or 'all'. M counts whenever m_cv is set."
        ),
    ] = ""


class Settings(Section, frozen=True):
    """A refpts stock file."""

    format: Annotated[int, doc("The version of this format: 1."), Affects(Kind.DESCRIPTION)]
    name: Annotated[
        str,
        Meta(min_length=1, max_length=200, description="The stock's name in results."),
        Affects(Kind.DESCRIPTION),
    ]
    species: Annotated[
        str | None,
        doc("The Latin name, which picks the steepness prior."),
        Affects(Kind.CURVE, Kind.GROWTH, is_shared=True, unless_set="recruitment.steepness_prior"),
    ] = None
    description: Annotated[
        str | None, doc("Free text, shown in the report."), Affects(Kind.DESCRIPTION)
    ] = None
    fbar_ages: Annotated[
        tuple[Age, Age] | None,
        doc("The first and last age of Fbar. Needed with data at age."),
        Affects(Kind.DATA),
    ] = None
    fbar_weights: Annotated[
        Literal["equal", "numbers"],
        doc(
            "Fbar is the plain mean of F over its ages, or is weighted by the numbers at the "
            "start of the year."
        ),
        Affects(Kind.DATA),
    ] = "equal"
    plus_group: Annotated[bool, doc("The last age holds all older fish."), Affects(Kind.DATA)] = (
        True
    )
    system: Annotated[
        SystemName,
        doc(
            "The advice system, which brings its own targets, harvest rule and status scheme: that "
            "of Winker et al., of ICES, or of the Pacific, North Pacific or New England council."
        ),
        Affects(Kind.FRAMEWORK, Kind.FTRG),
    ] = "wkref"
    species_group: Annotated[
        Literal["rockfish", "elasmobranch", "roundfish", "flatfish"] | None,
        doc(
            "Under pfmc, it sets the F of the OFL, the target, the overfished level and the ramp. "
            "Default: flatfish if forecast.ramp is [0.25, 0.05], roundfish if brp.percent is 45, "
            "and else rockfish."
        ),
        Affects(Kind.FRAMEWORK, Kind.FBRP, Kind.BTRG, is_shared=True),
    ] = None
    points: Annotated[
        Literal["agreed", "estimated"] | None,
        doc(
            "The reference points that advice uses: those under [advice], or those that are "
            "estimated. Default: agreed if there are any, unless a benchmark is given with --from."
        ),
        Affects(Kind.POINTS_IN_FORCE),
    ] = None
    seed: Annotated[
        Annotated[int, Meta(ge=0, le=2**32)],
        doc("The seed of every random draw."),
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
        dict[str, Rule], doc("Harvest rules of your own, by name."), Affects(Kind.HARVEST_RULES)
    ] = {}
    forecast: Annotated[Forecast, Affects(Kind.FORECAST)] = Forecast()
    rebuild: Annotated[Rebuild, Affects(Kind.REBUILDING)] = Rebuild()
    classify: Annotated[Classify, Affects(Kind.STATUS)] = Classify()
    advice: Annotated[Advice, Affects(Kind.AGREED_POINTS)] = Advice()


def split_names(names: Names) -> list[str]:
    """Return the names in a list or a comma-separated string, without repeats."""
    words = names.split(",") if isinstance(names, str) else names
    return list(dict.fromkeys(word.strip() for word in words if word.strip()))
