"""A person's own table."""
