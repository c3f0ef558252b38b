"""What a body can give. A value outside these bounds is a corrupt packet that no checksum caught."""

from companion.api import Event

_BOUNDS = {
    "glucose": (10, 1000),
    "fingerstick": (10, 1000),
    "isig": (0, 10_000),
    "counts": (1, 4_000_000),
    "sensor_start": (1, 1),
    "meal": (1, 3),
    "carbs": (0, 1000),
    "insulin": (0, 500),
    "note": (1, 1),
    "heart_rate": (20, 250),
    "energy": (0, 60),
    "steps": (0, 200_000),
    "accel_peaks": (0, 3000),
    "accel_long": (-16, 16),
    "accel_mad": (0, 16),
    "heat_flux": (-2000, 2000),
    "skin_temp": (0, 50),
    "gsr": (0, 1000),
}


def is_plausible(event: Event) -> bool:
    """False too for NaN, and for a kind that no device gives."""
    lowest, highest = _BOUNDS.get(event.kind, (1, 0))
    return lowest <= event.value <= highest
