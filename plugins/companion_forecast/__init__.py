"""Forecasters.

Private: only `companion.api` and the command line are kept stable.
"""
