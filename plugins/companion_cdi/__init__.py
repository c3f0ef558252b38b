"""The virtual sensor: glucose from meals, an armband and fingersticks.

Private: only `companion.api` and the command line are kept stable.
"""
