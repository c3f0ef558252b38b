"""Scanning, connecting and pairing, then a folder for each device. Its `packets` read no clock and touch no radio."""
