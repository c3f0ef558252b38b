"""What meals do to glucose."""
