"""An [assessment] section's files, as the observations of the model that it names."""

from refpts_cli.data.observations import CatchAtAgeData, Role, StateSpaceData
from refpts_cli.errors import RefptsError, suggest
from refpts_cli.formats.assessment_inputs.catch_at_age import read_catch_at_age
from refpts_cli.formats.assessment_inputs.state_space import read_state_space
from refpts_cli.formats.files import Sources
from refpts_cli.settings.stock_keys import Settings

_FEWEST_YEARS = 8


def read_observations(
    settings: Settings, sources: Sources, stock_file: str
) -> StateSpaceData | CatchAtAgeData:
    """Read an assessment's raw data, and check that they suffice for a fit."""
    options = settings.assessment
    assert options is not None
    data: StateSpaceData | CatchAtAgeData
    if options.model == "state-space":
        data = read_state_space(settings, options, sources, stock_file)
        survey_names = [fleet.name for fleet in data.fleets if fleet.role is Role.SURVEY]
    else:
        data = read_catch_at_age(settings, options, sources, stock_file)
        survey_names = [survey.name for survey in data.surveys]
    if not survey_names:
        raise RefptsError(
            f"{stock_file}: the assessment has no survey; add at least one index of abundance"
        )
    for name in options.surveys:
        if name not in survey_names:
            raise RefptsError(
                f"{stock_file}: assessment.surveys.{name} is not a survey; "
                f"{suggest(name, survey_names)}"
            )
    if len(data.years) < _FEWEST_YEARS:
        raise RefptsError(
            f"{stock_file}: has {len(data.years)} years of data; "
            f"an assessment needs {_FEWEST_YEARS}"
        )
    return data
