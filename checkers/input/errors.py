"""The errors that a checker raises when it can give no verdict."""


class BadInputError(ValueError):
    """The input to a checker is malformed. The message names the place and the cause."""


class UnsolvedError(RuntimeError):
    """An exact optimum was asked for, but none was found and proved."""


class TooLargeError(MemoryError):
    """The check would not fit in memory. The message names what is too large."""
