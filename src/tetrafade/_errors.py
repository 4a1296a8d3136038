"""What tetrafade raises. A message names the file, the place, the cause and the remedy."""


class TetrafadeError(ValueError):
    """Anything that the user can put right."""


class DataError(TetrafadeError):
    """The data cannot be read or analysed. Exit status 1."""


class UsageError(TetrafadeError):
    """An option or argument is missing or makes no sense. Exit status 2."""
