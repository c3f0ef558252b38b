"""The command line, one module a command.

Private: only `companion.api` and the command line are kept stable.
"""
