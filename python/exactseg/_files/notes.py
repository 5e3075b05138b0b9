"""The two ways in which the reader says that it may be wrong."""


class Caution(str):
    """A note that the answer may be wrong. The command shows it as a warning."""

    __slots__ = ()


class AmbiguityError(ValueError):
    """The file reads in two ways, and only the user can say which is meant."""
