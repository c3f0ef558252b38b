"""What the number in a Nightscout entry's `sgv` means, whether it was followed or read from a file."""

ERRORS_UNDER = 13
"""0 to 12 are the sensor's error codes."""
PAST_THE_RANGE = ((ERRORS_UNDER, 40, 40.0, "below"), (401, 402, 400.0, "above"), (501, 502, 500.0, "above"))
"""What uploaders write for LOW, and for Dexcom's and Libre's HIGH: from, under, and the value and flag to log."""
