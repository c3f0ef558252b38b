"""Icons and the desktop entry.

Private: only `companion.api` and the command line are kept stable.
"""
