"""The ways in which a checker gives no verdict."""


class BadInputError(ValueError):
    """The question is malformed. The message names the place and the cause."""


class UnsolvedError(RuntimeError):
    """The solver gave no proved optimum."""


class TooLargeError(MemoryError):
    """The check would not fit in memory. The message names what is too large."""
