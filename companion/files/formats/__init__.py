"""One reader for each vendor."""
