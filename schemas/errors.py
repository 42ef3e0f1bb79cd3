"""Failures that reach the user as a message, without a traceback."""


class VrpmdError(Exception):
    """Something outside the input went wrong, such as a server that is down. Exit status 1."""


class InputError(VrpmdError):
    """Bad input or usage. The message names the file, row, column and remedy. Exit status 2."""


class NotArrivedError(InputError):
    """The day's orders are not there yet, so trying again later may help."""
