"""Bluetooth devices and the follower.

Private: only `companion.api` and the command line are kept stable.
"""
