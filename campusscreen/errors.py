"""The one error that bad input raises, and the one warning that a doubtful result gives."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the mend."""


class CampusscreenWarning(UserWarning):
    """Something about the data or the fit that the reader of a result must know."""


def suggest(unknown: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the known name nearest to `unknown`, or else lists them all.

    Example:
        >>> suggest("sensitivty", ["sensitivity", "delay_days"])
        'Did you mean "sensitivity"?'
    """
    names = list(known)
    nearest = get_close_matches(unknown.lower(), names, n=1)
    return f'Did you mean "{nearest[0]}"?' if nearest else f"Choose from: {', '.join(names)}."
