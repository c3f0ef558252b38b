"""Time in range, the daily profile and episodes."""
