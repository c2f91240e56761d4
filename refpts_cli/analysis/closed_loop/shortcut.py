"""The shortcut of one stock: its true stock, and the biology that its forecasts assume."""

from refpts_cli.analysis.closed_loop.true_future import TrueFuture, assumed_windows
from refpts_cli.analysis.closed_loop.uncertain_stock import forecast_schedule, uncertain_stock
from refpts_cli.projection.operating_model import AgreedYear, OperatingModel
from refpts_cli.projection.population import REAL
from refpts_cli.projection.random_future import simple_future
from refpts_cli.projection.shortcut_mse import Experiment, ManagementErrors


def shortcut(truth: TrueFuture, agreed: dict[int, AgreedYear]) -> Experiment:
    """Return the shortcut. Only recruitment varies, unless the assessment comes with its errors."""
    assumed = truth.assumed_curve
    history = assumed.history
    options = assumed.settings.simulate
    seed = assumed.settings.seed
    errors = ManagementErrors.drawn(options, seed)

    uncertain = uncertain_stock(truth, agreed)
    if uncertain is not None:
        model = uncertain.operating_model(slice(0, options.iterations))
        schedule = forecast_schedule(history, assumed_windows(assumed))
        return Experiment(model, errors, assumed_schedule=schedule.astype(REAL))

    curve = truth.curve
    future = simple_future(
        truth.schedule,
        curve.median_curve,
        curve.variability,
        options.years,
        options.iterations,
        seed,
    )
    model = OperatingModel(
        history.required_at_age, history.projection_start(), future, agreed=agreed
    )
    if truth.has_assumed_schedule:
        return Experiment(model, errors)
    return Experiment(model, errors, assumed_schedule=assumed.schedule.astype(REAL))
