"""The error that is the user's to read."""


class UserError(Exception):
    """Bad input or a bad environment. Its text is one line that names the cause and, where there is one, the cure."""
