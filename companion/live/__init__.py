"""Ties the sources, the store and the monitor together, without Qt.

Private: only `companion.api` and the command line are kept stable.
"""
