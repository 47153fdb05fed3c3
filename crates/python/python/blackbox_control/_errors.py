"""The package's own exception and warning. Bad input raises `ValueError`."""

import warnings
from collections.abc import Iterable


class NoResultError(RuntimeError):
    """The input is well formed, but no result exists or none was found."""


class Note(UserWarning):
    """Something was passed over, or has happened, that a person should know."""


def tell(notes: Iterable[str]) -> None:
    """Warns at the line that called the caller."""
    for note in notes:
        warnings.warn(note, Note, stacklevel=3)
