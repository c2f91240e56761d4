"""Which curves to fit, under what options; each fit and each bootstrap is made once."""

import msgspec

from refpts_cli.errors import RefptsError
from refpts_cli.recruitment.curves import CURVES
from refpts_cli.recruitment.curves.base import Solution
from refpts_cli.recruitment.fit import Fit, fit_curve
from refpts_cli.recruitment.pairs import Sample
from refpts_cli.recruitment.priors import steepness_prior
from refpts_cli.settings import Recruitment, split_names
from refpts_cli.steps import assessed
from refpts_cli.steps.analysis import NEEDS_AGES, Analysis, remembered

FIT_KEYS = ("years", "exclude", "steepness_prior", "breakpoint", "bend", "edf", "cap")


def requested_models(analysis: Analysis) -> list[str]:
    upstream = next((row.label for row in analysis.given_in("assess") if row.quantity == "recruitment"), None)
    if upstream in CURVES and analysis.stock.observations and "recruitment.model" not in analysis.stock.overridden:
        return [upstream]
    names = split_names(analysis.settings.recruitment.model or assessed.default_model(analysis))
    if names in (["all"], ["best"]):
        if analysis.stock.observations:
            return [name for name in CURVES if assessed.is_inside(analysis, name)]
        return [name for name, curve in CURVES.items() if analysis.has_ages or not curve.needs_biology]
    for name in names:
        if CURVES[name].needs_biology and not analysis.has_ages:
            raise RefptsError(f"recruitment.model: {name} {NEEDS_AGES}; choose another curve")
    if len({assessed.is_inside(analysis, name) for name in names}) > 1:
        raise RefptsError(
            "recruitment.model mixes curves inside the assessment with curves fitted after it; run each kind alone"
        )
    return names


def own_options(analysis: Analysis) -> str:
    """The settings that shape a fit and differ from the defaults, as JSON. A fit's rows carry this text."""
    values = msgspec.structs.asdict(analysis.settings.recruitment) | {
        "steepness_prior": steepness_prior(analysis.settings)
    }
    return msgspec.json.encode(
        {key: values[key] for key in FIT_KEYS if values[key] != getattr(Recruitment(), key)}
    ).decode()


def decoded(options: str) -> Recruitment:
    try:
        return msgspec.json.decode(options, type=Recruitment)
    except msgspec.MsgspecError:
        raise RefptsError(
            "the note of the given fit-sr `settings` row is damaged; run fit-sr again, or remove the row"
        ) from None


@remembered
def fit(analysis: Analysis, model: str, options: str, behind: str) -> Fit:
    """`behind` is the curve inside the assessment whose pairs are fitted, where there is one."""
    return fit_curve(CURVES[model], assessed.pairs(analysis, behind, decoded(options)), decoded(options))


@remembered
def bootstrap(
    analysis: Analysis, model: str, options: str, resample: str, replicates: int, seed: int
) -> tuple[Sample, Solution]:
    return fit(analysis, model, options, model).bootstrap(resample, replicates, seed)
