"""The estimator that passes on a CGM's own readings.

Private: only `companion.api` and the command line are kept stable.
"""
