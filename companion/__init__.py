"""Glucose Companion, a desktop glucose monitor. It is not a medical device.

`companion.api` and the command line are public and stay compatible. Every other module is private and may change.
"""
