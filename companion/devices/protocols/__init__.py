"""Bytes to values and back, one file a protocol. Nothing here reads a clock or touches a radio."""
