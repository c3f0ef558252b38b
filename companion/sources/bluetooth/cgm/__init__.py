"""A CGM that speaks the standard service."""
