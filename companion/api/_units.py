"""Constants for converting time and glucose."""

MINUTE = 60.0
HOUR = 3600.0
DAY = 86400.0
MG_PER_MMOL = 18.01559
"""mg/dL of glucose in one mmol/L."""
