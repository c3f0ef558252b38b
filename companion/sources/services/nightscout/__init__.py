"""Nightscout, and the web services of xDrip+ and Juggluco."""
