"""The stock-recruit curves. A new one is a class in this folder and an entry here."""

from refpts_cli.recruitment.curves.base import Curve
from refpts_cli.recruitment.curves.conditioned import (
    ConditionedBevertonHolt,
    ConditionedHockeyStick,
)
from refpts_cli.recruitment.curves.hockey_stick import BentHyperbola, HockeyStick
from refpts_cli.recruitment.curves.splines import CompensatorySpline, GeneralSpline
from refpts_cli.recruitment.curves.three_parameter import (
    Hassell,
    SailaLorda,
    Shepherd,
    SigmoidalBevertonHolt,
)
from refpts_cli.recruitment.curves.time_series import Ar1, GeometricMean, RandomWalk
from refpts_cli.recruitment.curves.two_parameter import BevertonHolt, Power, Ricker

CURVES: dict[str, Curve] = {
    curve.name: curve
    for curve in (
        Ricker(),
        BevertonHolt(),
        HockeyStick(),
        BentHyperbola(),
        Power(),
        Shepherd(),
        Hassell(),
        SailaLorda(),
        SigmoidalBevertonHolt(),
        GeometricMean(),
        Ar1(),
        RandomWalk(),
        CompensatorySpline(),
        GeneralSpline(),
        ConditionedBevertonHolt(),
        ConditionedHockeyStick(),
    )
}
