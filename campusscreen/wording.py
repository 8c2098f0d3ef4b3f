"""Numbers, dates and lists as sentences show them."""

import math
from collections.abc import Iterable, Sequence
from datetime import date

_MOST_WEEKS_LISTED = 8


def join(words: Iterable[str], last: str = "and") -> str:
    """Return words as a list in a sentence.

    Example:
        >>> join(["a", "b", "c"])
        'a, b and c'
    """
    *others, final = words
    return f"{', '.join(others)} {last} {final}" if others else final


def list_weeks(days: Sequence[date]) -> str:
    shown = [str(day) for day in days[:_MOST_WEEKS_LISTED]]
    more = [f"{len(days) - len(shown)} more"] if len(days) > len(shown) else []
    return f"the week{'s' * (len(days) > 1)} of {join(shown + more)}"


def long_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def about(number: float, digits: int = 3) -> str:
    """Return a count with no more digits than an estimate deserves.

    Example:
        >>> about(14872.3), about(7.6), about(-0.2)
        ('14,900', '8', '0')
    """
    if not math.isfinite(number):
        return "–" if math.isnan(number) else "∞"
    places = min(digits - 1 - math.floor(math.log10(abs(number) or 1)), 0)
    return f"{round(round(number, places)):,}".replace("-", "−")


def significant(number: float, digits: int = 3) -> str:
    """Return a value to some significant digits, never with an exponent.

    Example:
        >>> significant(0.000771234), significant(1234.5)
        ('0.000771', '1,230')
    """
    if not math.isfinite(number) or number == 0:
        return about(number)
    places = digits - 1 - math.floor(math.log10(abs(number)))
    return f"{number:.{min(places, 8)}f}".replace("-", "−") if places > 0 else about(number, digits)


def describe_days(days: float) -> str:
    return f"{days:g} day{'s' * (days != 1)}"


def describe_rounds(rounds: float) -> str:
    """Return a frequency of testing in words.

    Example:
        >>> [describe_rounds(rounds) for rounds in (0.5, 2, 3, 7)]
        ['every 14 days', 'twice a week', '3 times a week', 'daily']
    """
    usual: dict[float, str] = {1: "weekly", 2: "twice a week", 7: "daily"}
    return usual.get(rounds) or (f"every {7 / rounds:.4g} days" if rounds < 1 else f"{rounds:g} times a week")
