"""Reading dates and times, and placing them in a zone."""
