"""Estimators that calibrate a sensor's signal with fingersticks.

Private: only `companion.api` and the command line are kept stable.
"""
