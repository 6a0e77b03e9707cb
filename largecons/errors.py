"""The errors a caller can expect. Each message gives the cause and the next step."""

from collections.abc import Iterable
from difflib import get_close_matches


class LargeconsError(Exception):
    """Base of every error that largecons raises on purpose."""


class InputError(LargeconsError, ValueError):
    """A file, graph or option cannot be used. The command line exits with status 2."""


class NotConverged(LargeconsError, RuntimeError):
    """A solver ran out of budget or a design failed its check. The command line exits with status 1.

    `partial` holds what had been computed, marked as unconverged.
    """

    def __init__(self, message: str, partial: object = None) -> None:
        super().__init__(message)
        self.partial = partial


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a misspelt choice, with the nearest valid one."""
    choices = list(valid)
    nearest = get_close_matches(str(name).lower(), choices, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
