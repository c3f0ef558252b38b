"""A fingerstick meter."""
