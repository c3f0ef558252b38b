"""The baseline that every forecast has to beat."""

from companion.api import Forecast, Forecaster, Recent

MINUTES = (15.0, 30.0, 60.0, 90.0, 120.0)


class Hold(Forecaster):
    """Glucose stays where it is."""

    name = "hold"

    def forecast(self, recent: Recent) -> Forecast | None:
        now = recent.values[-1]
        factors = [1 + 0.04 * minutes**0.5 for minutes in MINUTES]
        return Forecast(MINUTES, [now] * len(MINUTES), [now / f for f in factors], [now * f for f in factors])
