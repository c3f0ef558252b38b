"""Making an alarm heard and seen."""
