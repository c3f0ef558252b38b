"""Readers and writers of files.

Private: only `companion.api` and the command line are kept stable.
"""
