"""The default calibration of a raw signal."""

from companion_calibration.kalman import KalmanLag


class Fusion(KalmanLag):
    """For now, Dicker's two-state filter."""

    name = "fusion"
