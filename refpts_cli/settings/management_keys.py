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
    """The closed-loop simulation of harvest control rules (MSE)."""

    rule: Annotated[
        Names | None,
        doc("The harvest control rules to test, or 'grid'. Default: the advice framework's rule."),
    ] = None
    iterations: Annotated[Iterations, doc("The number of iterations.")] = 250
    years: Annotated[Duration, doc("The number of years to project.")] = 60
    judged_years: Annotated[
        Duration,
        doc(
            "The evaluation period: the number of final years over which performance is calculated."
        ),
    ] = 10
    rule_model: Annotated[
        str | None,
        doc(
            "The stock-recruitment model from which the rules' reference points are calculated. "
            "Default: the operating model's."
        ),
    ] = None
    true_model: Annotated[
        str | None,
        doc(
            "The true stock's stock-recruit model, if it is to differ from the one that management "
            "assumes. Default: recruitment.model."
        ),
    ] = None
    true_recruitment_years: Annotated[
        tuple[int, int] | None,
        doc(
            "The first and last year of recruitment that the true stock's model is fitted to. "
            "Default: recruitment.years."
        ),
    ] = None
    true_biology_years: Annotated[
        Window | None,
        doc("The years of the true stock's future biology. Default: averaging.biology_years."),
    ] = None
    true_selectivity_years: Annotated[
        Window | None,
        doc(
            "The years of the true stock's future selectivity and landed fraction. Default: "
            "averaging.selectivity_years."
        ),
    ] = None
    true_m_factor: Annotated[
        Annotated[float, Meta(ge=0.1, le=10)],
        doc("Multiplies the true natural mortality of the projected years, unknown to management."),
    ] = 1
    assessment: Annotated[
        Literal["shortcut", "refit"],
        doc(
            "How the stock is perceived: as the true stock times an error ('shortcut'), or by a "
            "state-space model that is refitted every year ('refit')."
        ),
    ] = "shortcut"
    checkpoint: Annotated[
        str | None,
        doc(
            "With 'refit', a file that keeps the finished iterations, so that a run can be "
            "resumed. It can be set on the command line or from Python, but not in a stock file."
        ),
    ] = None
    assessment_cv: Annotated[
        Spread, doc("The standard deviation of the error on the perceived log numbers at age.")
    ] = 0
    assessment_autocorrelation: Annotated[
        Correlation, doc("The autocorrelation of the error on the perceived numbers.")
    ] = 0
    implementation_cv: Annotated[
        Spread, doc("The standard deviation of the implementation error on the log catch.")
    ] = 0


class Rule(Section, frozen=True):
    """A harvest control rule of your own. An SSB is in tonnes, or a multiple such as '2blim'."""

    f: Annotated[
        Spread | str,
        doc(
            "The target F: a number, or a reference point such as 'fspr40', 'fb35', 'fmsy', 'f01' "
            "or 'ftrg'."
        ),
    ]
    trigger: Annotated[Positive | str | None, doc("The SSB below which F is reduced linearly.")] = (
        None
    )
    stop: Annotated[
        Positive | str | None, doc("The SSB at which F reaches the floor. Default: 0.")
    ] = None
    floor: Annotated[
        Spread,
        doc("The F at and below the SSB in stop."),
    ] = 0
    max_change: Annotated[
        Fraction | None, doc("The largest yearly change in catch, as a fraction such as 0.2.")
    ] = None
    max_decrease: Annotated[
        Fraction | None, doc("The largest yearly decrease in catch, in place of max_change.")
    ] = None
    max_increase: Annotated[
        Positive | None, doc("The largest yearly increase in catch, in place of max_change.")
    ] = None
    free_below_trigger: Annotated[
        bool,
        doc("Whether the limits on the change in catch are lifted when SSB is below the trigger."),
    ] = False
    escapement: Annotated[
        Positive | str | None,
        doc("The SSB to leave for the next year. The rule's f is then an upper limit on F."),
    ] = None


class Forecast(Section, frozen=True):
    """The short-term forecast and its catch scenarios."""

    scenario: Annotated[
        Names | None,
        doc(
            "The catch scenarios. The first is the basis of the advice. Default: the scenarios of "
            "an advice sheet."
        ),
    ] = None
    method: Annotated[
        Literal["deterministic", "sam"],
        doc(
            "Whether to project the point estimates, or to report the medians of SAM's stochastic "
            "forecast."
        ),
    ] = "deterministic"
    f_noise: Annotated[
        bool,
        doc(
            "Whether F at age continues as a random walk in SAM's stochastic forecast. It does "
            "not if forecast.selectivity_years is set."
        ),
    ] = True
    intermediate: Annotated[
        Spread | str | list[Spread | str] | None,
        doc(
            "The intermediate-year assumption, such as 'f=0.3', 'catch=5000' or 'catch=tac', or a "
            "list with one for each year. 'fsq,tac' is the status quo F, unless its catch exceeds "
            "the TAC. Default: 'fsq', the status quo F."
        ),
    ] = None
    fsq_years: Annotated[
        Duration, doc("The number of last years with catch whose mean Fbar is the status quo F.")
    ] = 1
    recruits: Annotated[
        Positive | str | Annotated[list[Positive], Meta(min_length=1)] | dict[str, Positive] | None,
        doc(
            "The recruitment of the years that the assessment has not estimated, in thousands: a "
            "number, a list by year, a table such as {2026 = 5000}, or '2000:2020' for the "
            "geometric mean of those years. 'curve' uses the stock-recruitment model, and 'mean' "
            "or 'median' the estimates in recruitment.years. Default: the geometric mean of all "
            "years, but 'curve' for pfmc, 'mean' for npfmc and 'median' for nefsc."
        ),
    ] = None
    advice_year: Annotated[
        int | None,
        doc(
            "The year that the advice is for. Default: the last year with catch plus 2, or plus 3 "
            "for pfmc."
        ),
    ] = None
    years: Annotated[
        Annotated[int, Meta(ge=1, le=200)] | None,
        doc(
            "The number of years to project after the last year with catch. Each scenario is "
            "applied in every year from the advice year on. Default: up to the advice year, but "
            "12 for pfmc and 14 for npfmc."
        ),
    ] = None
    draws: Annotated[
        str | None,
        doc(
            "A table of samples of the last numbers at age, such as a bootstrap's, with a row for "
            "each sample and a column for each age."
        ),
        Affects(Kind.DATA_FILES),
    ] = None
    biology_years: Annotated[
        Window | None,
        doc(
            "The years over which biology is averaged for the forecast. Default: "
            "averaging.biology_years."
        ),
    ] = None
    selectivity_years: Annotated[
        Window | None,
        doc(
            "The years over which selectivity is averaged for the forecast. Default: "
            "averaging.selectivity_years."
        ),
    ] = None
    landed_years: Annotated[
        Window | None,
        doc(
            "The years over which the landed fraction is averaged. Default: the selectivity years."
        ),
    ] = None
    rho: Annotated[
        Annotated[float, Meta(gt=-1, le=10)],
        doc(
            "Mohn's rho, for a retrospective adjustment. The numbers of the last year with catch "
            "are divided by 1 + rho."
        ),
    ] = 0
    ssb_year: Annotated[
        Literal["next", "advice"],
        doc(
            "Whether a scenario's target SSB is for the year after the advice year ('next'), or "
            "for spawning time in the advice year ('advice')."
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
    tac: Annotated[Amount | None, doc("The TAC of the year before the advice year, in tonnes.")] = (
        None
    )
    advice: Annotated[
        Amount | None,
        doc("The catch that was advised for the year before the advice year, in tonnes."),
    ] = None
    iterations: Annotated[
        Iterations,
        doc("The number of iterations for the confidence intervals and the probabilities."),
    ] = 1000
    ramp: Annotated[
        Annotated[list[Share], Meta(min_length=2, max_length=2)] | None,
        doc(
            "For the Pacific council, the fractions of B0 below which the ACL is reduced, and at "
            "which it is 0. Default: [0.4, 0.1] (the 40-10 rule), or [0.25, 0.05] for flatfish."
        ),
        _PACIFIC_RULE,
    ] = None
    ramp_on: Annotated[
        Literal["catch", "f", "linear-f"],
        doc(
            "For the Pacific council, whether the 40-10 or 25-5 rule multiplies the catch, "
            "multiplies F, or reduces F linearly. The last two are options of Stock Synthesis."
        ),
        _PACIFIC_RULE,
    ] = "catch"
    pstar: Annotated[
        Annotated[float, Meta(gt=0, le=0.5)],
        doc("For the Pacific council, the accepted probability of overfishing, P*."),
    ] = 0.45
    sigma: Annotated[
        Annotated[float, Meta(ge=0, le=2)],
        doc(
            "For the Pacific council, the standard deviation of log OFL: 0.5, 1 or 2 for a stock "
            "of category 1, 2 or 3."
        ),
    ] = 0.5
    sigma_growth: Annotated[
        Share,
        doc(
            "For the Pacific council, the fraction of forecast.sigma that is added to it for each "
            "further year."
        ),
    ] = 0.075
    buffers: Annotated[
        Buffer | Annotated[dict[str, Buffer], Meta(min_length=1)] | None,
        doc(
            "For the Pacific council, the ratio of the ABC to the OFL, in place of pstar and "
            "sigma. It is a number, or a table such as {2027 = 0.935} in which each value applies "
            "until the next."
        ),
        _PACIFIC_RULE,
    ] = None
    buffer_on: Annotated[
        Literal["catch", "f"],
        doc("For the Pacific council, whether the buffer multiplies the catch or F."),
        _PACIFIC_RULE,
    ] = "catch"
    abc_share: Annotated[
        Share,
        doc("For the North Pacific council's scenario 2, F as a fraction of the F of the ABC."),
    ] = 1
    catches: Annotated[
        dict[str, Amount] | None,
        doc(
            "For the North Pacific council's scenario 2, the catches of some years, as a table "
            "such as {2027 = 5000}."
        ),
    ] = None
    spr_percent: Annotated[
        Percent,
        doc(
            "For the North Pacific council's scenario 4, the SPR in percent whose F is not "
            "exceeded."
        ),
    ] = 60


class Rebuild(Section, frozen=True):
    """A rebuilding analysis. [forecast] sets its starting numbers, recruitment and iterations."""

    target: Annotated[
        Positive | str | None,
        doc(
            "The SSB to rebuild to: a number, or a reference point such as 'bpa' or '0.4b0'. "
            "Default: Btarget, or MSY Btrigger in the ICES framework."
        ),
    ] = None
    year: Annotated[int | None, doc("The year by which to rebuild. Default: Tmax.")] = None
    probability: Annotated[
        Fraction, doc("The required probability that the stock is rebuilt by rebuild.year.")
    ] = 0.5
    years: Annotated[
        Annotated[int, Meta(ge=10, le=500)],
        doc("The maximum number of years to project from the advice year."),
    ] = 100


class Classify(Section, frozen=True):
    """The classification of stock status."""

    scheme: Annotated[
        Names | None,
        doc(
            "The status classifications: wkref, kobe, ices, dfo, nz, us, the chosen US council's, "
            "or 'all'. Default: the advice framework's own."
        ),
    ] = None
    cv: Annotated[
        Spread, doc("The standard error of log SSB and log Fbar, where the data give none.")
    ] = 0.2


class Advice(Section, frozen=True):
    """The agreed reference points, which catch advice uses by default."""

    fmsy: Annotated[Positive | None, doc("The agreed FMSY, or its proxy.")] = None
    fmsy_lower: Annotated[Positive | None, doc("The lower end of the agreed FMSY range.")] = None
    fmsy_upper: Annotated[Positive | None, doc("The upper end of the agreed FMSY range.")] = None
    fpa: Annotated[Positive | None, doc("The agreed Fpa.")] = None
    flim: Annotated[Positive | None, doc("The agreed Flim.")] = None
    blim: Annotated[
        Positive | None, doc("The agreed Blim, in tonnes."), Affects(Kind.AGREED_LIMITS)
    ] = None
    bpa: Annotated[
        Positive | None, doc("The agreed Bpa, in tonnes."), Affects(Kind.AGREED_LIMITS)
    ] = None
    btrigger: Annotated[
        Positive | None, doc("The agreed MSY Btrigger, in tonnes."), Affects(Kind.AGREED_TRIGGER)
    ] = None
    bmsy: Annotated[Positive | None, doc("The agreed BMSY or its proxy, in tonnes.")] = None
    b0: Annotated[Positive | None, doc("The agreed unfished SSB, in tonnes.")] = None
