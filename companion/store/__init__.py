"""The user's log, its backups and their settings.

Private: only `companion.api` and the command line are kept stable.
"""
