"""When alarms are raised, repeated and cleared.

Private: only `companion.api` and the command line are kept stable.
"""
