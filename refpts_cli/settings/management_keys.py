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
    Percent,
    Positive,
    Section,
    Spread,
    Window,
    doc,
)

Share = Annotated[float, Meta(ge=0, le=1)]
Buffer = Annotated[float, Meta(gt=0, le=1)]
# An import writes these keys without choosing a system, so the other systems pass over them.
_PACIFIC_RULE = Affects(Kind.FORECAST, is_shared=True)


class Simulate(Section, frozen=True):
    """Harvest rules under feedback."""

    rule: Annotated[Names | None, doc("Rules to test, or 'grid'. Default: the system's.")] = None
    iterations: Annotated[Iterations, doc("Simulated populations.")] = 250
    years: Annotated[Duration, doc("Years to project.")] = 60
    judged_years: Annotated[Duration, doc("The last years, on which a rule is judged.")] = 10
    rule_model: Annotated[
        str | None, doc("The curve behind the rules' reference points. Default: the true stock's.")
    ] = None
    assessment: Annotated[
        Literal["shortcut", "refit"],
        doc("The rule sees the true stock times an error, or a state-space model refitted yearly."),
    ] = "shortcut"
    checkpoint: Annotated[
        str | None,
        doc("Under refit, the file that keeps finished iterations. Only for the command line."),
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
            "{2026 = 5000}, or '2000:2020' for those years' geometric mean. 'curve' takes them "
            "from "
            "the stock-recruit curve, and 'mean' or 'median' from the estimates of "
            "recruitment.years. Default: the geometric mean of all years; for pfmc, the curve; "
            "for npfmc, the mean; for nefsc, the median."
        ),
    ] = None
    advice_year: Annotated[
        int | None, doc("Default: the last year with catch, plus 2; for pfmc, plus 3.")
    ] = None
    years: Annotated[
        Annotated[int, Meta(ge=1, le=200)] | None,
        doc(
            "How many years after the last with catch to project. Each scenario is applied anew "
            "in every year. Default: up to the advice year; for pfmc, 12; for npfmc, 14."
        ),
    ] = None
    draws: Annotated[
        str | None,
        doc(
            "A table of draws of the last numbers at age, such as a bootstrap's, with a row for "
            "each draw and a column for each age."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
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
    ramp: Annotated[
        Annotated[list[Share], Meta(min_length=2, max_length=2)] | None,
        doc(
            "Under pfmc, the shares of B0 below which the ACL is reduced, and at which it is 0. "
            "Default: [0.4, 0.1]; for flatfish, [0.25, 0.05]."
        ),
        _PACIFIC_RULE,
    ] = None
    ramp_on: Annotated[
        Literal["catch", "f", "linear-f"],
        doc(
            "Under pfmc, the ramp multiplies the catch; or, as in Stock Synthesis, it multiplies "
            "F, "
            "or makes F fall in a straight line."
        ),
        _PACIFIC_RULE,
    ] = "catch"
    pstar: Annotated[
        Annotated[float, Meta(gt=0, le=0.5)],
        doc("Under pfmc, the accepted probability of overfishing, P*."),
    ] = 0.45
    sigma: Annotated[
        Annotated[float, Meta(ge=0, le=2)],
        doc("Under pfmc, the log-sd of the OFL: 0.5, 1 or 2 for a stock of category 1, 2 or 3."),
    ] = 0.5
    sigma_growth: Annotated[
        Share, doc("Under pfmc, the share of that sigma by which it grows each year.")
    ] = 0.075
    buffers: Annotated[
        Buffer | Annotated[dict[str, Buffer], Meta(min_length=1)] | None,
        doc(
            "Under pfmc, the ABC over the OFL, in place of pstar and sigma: a number, or a table "
            "such as {2027 = 0.935}, in which a buffer holds until the next."
        ),
        _PACIFIC_RULE,
    ] = None
    buffer_on: Annotated[
        Literal["catch", "f"],
        doc("Under pfmc, the buffer multiplies the catch, or F."),
        _PACIFIC_RULE,
    ] = "catch"
    abc_share: Annotated[
        Share, doc("The share of the ABC's F at which the North Pacific's scenario 2 fishes.")
    ] = 1
    catches: Annotated[
        dict[str, Amount] | None,
        doc("The catches of scenario 2 in some years, as a table such as {2027 = 5000}."),
    ] = None
    spr_percent: Annotated[
        Percent, doc("The SPR, in percent, of the F that scenario 4 does not exceed.")
    ] = 60


class Rebuild(Section, frozen=True):
    """A rebuilding analysis. Its start, its recruits and its runs are set under [forecast]."""

    target: Annotated[
        Positive | str | None,
        doc(
            "The SSB to rebuild to: a number, or a point such as 'bpa' or '0.4b0'. Default: Btrg; "
            "for ices, MSY Btrigger."
        ),
    ] = None
    year: Annotated[int | None, doc("The year by which to rebuild. Default: Tmax.")] = None
    probability: Annotated[Fraction, doc("The probability with which to rebuild by then.")] = 0.5
    years: Annotated[
        Annotated[int, Meta(ge=10, le=500)], doc("The most years to project from the advice year.")
    ] = 100


class Classify(Section, frozen=True):
    """Stock status."""

    scheme: Annotated[
        Names | None,
        doc("wkref, kobe, ices, dfo, nz, us, the council's, or 'all'. Default: the system's."),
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
