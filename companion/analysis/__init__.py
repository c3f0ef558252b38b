"""Accuracy, error grids, reports and model fits.

Private: only `companion.api` and the command line are kept stable.
"""
