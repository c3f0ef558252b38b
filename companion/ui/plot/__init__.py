"""The glucose trace and the armband lanes under it.

Private: only `companion.api` and the command line are kept stable.
"""
