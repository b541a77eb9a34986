"""The two ways in which a checker gives no verdict."""


class BadInputError(ValueError):
    """The question is malformed. The message names the place and the cause."""


class UnsolvedError(RuntimeError):
    """The solver gave no proved optimum."""
