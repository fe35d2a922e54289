"""The one error that means "the input is wrong"."""


class InputError(ValueError):
    """Input that cannot be used. The message is one line: where, what is wrong, and the mend.

    The command line prints it without a traceback and exits with code 2.
    """
