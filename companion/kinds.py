"""Kinds of event that the log and the monitor give a meaning beyond those that plugins see."""

WITHDRAWN = "withdrawn:"
"""In a session CSV, the prefix of the kind of an entry that the user took back."""

INVALID = f"{WITHDRAWN}invalid:"
"""On the way into the log, the prefix of the kind of a record that its site marks as deleted."""

SENSOR_STOP = "sensor_stop"
"""The user took the sensor off, so its silence is no cause for alarm."""

NOTE = "note"

MANUAL = "manual"
"""The source of what the user types."""

NUTRIENTS = {"carbs": "carbohydrate", "protein": "protein", "fat": "fat", "fibre": "fibre"}
"""The kinds that give a meal's grams, with their names."""

LONG_ACTING = "long-acting"
"""The note on a dose of such insulin."""

ENTRY_KINDS = (
    "fingerstick",
    "meal",
    *NUTRIENTS,
    "insulin",
    "medication",
    "exercise",
    NOTE,
    "sensor_start",
    SENSOR_STOP,
)
"""Single happenings, as against a device's stream. These are listed in the logbook."""

MEAL_NAMES = {1: "small", 2: "medium", 3: "large"}

NOISY = "noisy"
"""The note on a reading that its uploader calls heavily noisy."""

UNCALIBRATED = "uncalibrated"
"""The note on a reading from a CGM that says it needs calibrating."""

ASSUMED_TIME = "logbook:assumed-time"
"""The source of an entry from a diary that gave no sure time of day. It is listed and reported, and no more."""
