"""Events in, estimates, forecasts and alarms out; the same code live and in replay.

Private: only `companion.api` and the command line are kept stable.
"""
