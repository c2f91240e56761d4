"""The keys of the stock file that concern management: rules, forecasts, status and advice."""

from typing import Annotated, Literal

from msgspec import Meta

from refpts_cli.settings.effects import Affects, Kind
from refpts_cli.settings.value_types import (
    Amount,
    Correlation,
    Duration,
    Fraction,
    Iterations,
    Names,
    Positive,
    Section,
    Spread,
    Window,
    doc,
)


class Simulate(Section, frozen=True):
    """Harvest rules under feedback."""

    rule: Annotated[Names | None, doc("Rules to test, or 'grid'. Default: the system's.")] = None
    iterations: Annotated[Iterations, doc("Simulated populations.")] = 250
    years: Annotated[Duration, doc("Years to project.")] = 60
    judged_years: Annotated[Duration, doc("The last years, on which a rule is judged.")] = 10
    rule_model: Annotated[
        str | None, doc("The curve behind the rules' reference points. Default: the true stock's.")
    ] = None
    assessment_cv: Annotated[
        Spread, doc("The sd of the error on log numbers that the rule sees.")
    ] = 0
    assessment_autocorrelation: Annotated[Correlation, doc("That error's autocorrelation.")] = 0
    implementation_cv: Annotated[Spread, doc("The sd of the error on the log catch taken.")] = 0


class Rule(Section, frozen=True):
    """A harvest rule of your own. A biomass is a number, or a multiple such as '2blim'."""

    f: Annotated[
        Spread | str, doc("A number, or a point such as 'fspr40', 'fb35', 'fmsy', 'f01' or 'ftrg'.")
    ]
    trigger: Annotated[Positive | str | None, doc("Below this SSB, F falls linearly.")] = None
    stop: Annotated[Positive | str | None, doc("At this SSB, F reaches the floor. Default: 0.")] = (
        None
    )
    floor: Annotated[
        Spread,
        doc("The F at and below the stop. From the trigger, F falls to it in a straight line."),
    ] = 0
    max_change: Annotated[
        Fraction | None, doc("The largest yearly change in catch, such as 0.2.")
    ] = None
    max_decrease: Annotated[
        Fraction | None, doc("The largest yearly fall in catch, in place of max_change.")
    ] = None
    max_increase: Annotated[
        Positive | None, doc("The largest yearly rise in catch, in place of max_change.")
    ] = None
    free_below_trigger: Annotated[bool, doc("max_change does not hold below the trigger.")] = False
    escapement: Annotated[
        Positive | str | None, doc("The SSB to leave for the next year; f is then a cap.")
    ] = None


class Forecast(Section, frozen=True):
    """Next year's catch advice."""

    scenario: Annotated[
        Names | None, doc("The scenarios, the headline first. Default: an advice sheet's.")
    ] = None
    method: Annotated[
        Literal["deterministic", "sam"],
        doc("Project the point estimates, or give the medians of SAM's stochastic forecast."),
    ] = "deterministic"
    f_noise: Annotated[
        bool,
        doc(
            "Under SAM's forecast, F at age goes on as a random walk, unless selectivity_years is "
            "set."
        ),
    ] = True
    intermediate: Annotated[
        Spread | str | list[Spread | str] | None,
        doc(
            "Fishing before the advice year, as 'f=0.3', 'catch=5000' or 'catch=tac'; or a list "
            "by year. 'fsq,tac' is the status quo F, unless its catch exceeds the TAC. Default: "
            "fsq."
        ),
    ] = None
    fsq_years: Annotated[
        Duration, doc("The status quo F is the mean Fbar of this many last years with catch.")
    ] = 1
    recruits: Annotated[
        Positive | str | Annotated[list[Positive], Meta(min_length=1)] | dict[str, Positive] | None,
        doc(
            "Those not yet estimated, in thousands: a number, a list by year, a table such as "
            "{2026 = 5000}, or '2000:2020' for those years' geometric mean. Default: that of all "
            "years."
        ),
    ] = None
    advice_year: Annotated[int | None, doc("Default: the last year with catch, plus 2.")] = None
    biology_years: Annotated[Window | None, doc("Default: averaging.biology_years.")] = None
    selectivity_years: Annotated[Window | None, doc("Default: averaging.selectivity_years.")] = None
    landed_years: Annotated[
        Window | None, doc("The years of the landed fraction. Default: those of the selectivity.")
    ] = None
    rho: Annotated[
        Annotated[float, Meta(gt=-1, le=10)],
        doc("Mohn's rho. The numbers of the last year with catch are divided by 1 + rho."),
    ] = 0
    ssb_year: Annotated[
        Literal["next", "advice"],
        doc(
            "A target for SSB is for the year after the advice year, or for the advice year's own "
            "spawning."
        ),
    ] = "next"
    at_age: Annotated[
        str | None,
        doc(
            "A long table of weights, maturity, fecundity, m, selectivity or landed_fraction in "
            "the "
            "forecast's years."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    tac: Annotated[Amount | None, doc("The TAC of the year before the advice year.")] = None
    advice: Annotated[Amount | None, doc("The catch that was advised for that year.")] = None
    iterations: Annotated[Iterations, doc("Simulated populations, for intervals and risk.")] = 1000


class Classify(Section, frozen=True):
    """Stock status."""

    scheme: Annotated[
        Names | None, doc("wkref, kobe, ices, dfo, nz, us, or 'all'. Default: the system's.")
    ] = None
    cv: Annotated[
        Spread, doc("The standard error of log SSB and log Fbar, where the data give none.")
    ] = 0.2


class Advice(Section, frozen=True):
    """The agreed reference points, which catch advice uses by default."""

    fmsy: Annotated[Positive | None, doc("Fmsy or its proxy.")] = None
    fmsy_lower: Annotated[Positive | None, doc("The lower end of the Fmsy range.")] = None
    fmsy_upper: Annotated[Positive | None, doc("Its upper end.")] = None
    fpa: Annotated[Positive | None, doc("Fpa.")] = None
    flim: Annotated[Positive | None, doc("Flim.")] = None
    blim: Annotated[Positive | None, doc("Blim."), Affects(Kind.AGREED_LIMITS)] = None
    bpa: Annotated[Positive | None, doc("Bpa."), Affects(Kind.AGREED_LIMITS)] = None
    btrigger: Annotated[Positive | None, doc("MSY Btrigger."), Affects(Kind.AGREED_TRIGGER)] = None
    bmsy: Annotated[Positive | None, doc("Bmsy or its proxy.")] = None
    b0: Annotated[Positive | None, doc("Unfished SSB.")] = None
