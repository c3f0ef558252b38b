"""The default forecaster."""

from companion_forecast.hold import Hold


class Adaptive(Hold):
    """Glucose stays where it is, until the fitted model lands."""

    name = "adaptive"
