"""What the everyday estimators do, in a patient's words. Any other goes by its own name."""

from companion.estimation.setup import AUTO

PLAIN_NAMES = {
    AUTO: "Automatic",
    "sensor": "Sensor, as it reads",
    "fusion": "Corrected by my fingersticks",
    "cdi": "Estimated from meals",
}


def plain_name(plugin: str) -> str:
    return PLAIN_NAMES.get(plugin, plugin)
