"""Numbers, dates and lists as sentences show them."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

_MOST_WEEKS_LISTED = 8


def join(words: Iterable[str], last: str = "and") -> str:
    """Return words as a list in a sentence.

    Example:
        >>> join(["a", "b", "c"])
        'a, b and c'
    """
    *others, final = list(words) or [""]
    return f"{', '.join(others)} {last} {final}" if others else final


def listing(items: Sequence[object], most: int = 6) -> str:
    """Join the first few items, and the number of the rest.

    Example:
        >>> listing([1, 2, 3]), listing([1, 2, 3], most=2)
        ('1, 2 and 3', '1, 2 and 1 more')
    """
    shown = [str(item) for item in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return join(shown)


def list_weeks(days: Sequence[date]) -> str:
    return f"the {'weeks' if len(days) > 1 else 'week'} of {listing(days, _MOST_WEEKS_LISTED)}"


def list_names(names: Sequence[str], most: int = 3) -> str:
    return listing([f'"{name}"' for name in names], most)


def numbered(stem: str) -> Iterator[str]:
    """Yield a name, and then the same with -2, -3 and so on."""
    yield stem
    yield from (f"{stem}-{count}" for count in itertools.count(2))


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


def count_of(number: float, thing: str) -> str:
    """Return a number with its noun.

    Example:
        >>> count_of(1, "week"), count_of(1.5, "day")
        ('1 week', '1.5 days')
    """
    return f"{number:,g} {thing}" if number == 1 else f"{number:,g} {thing}s"


def describe_days(days: float) -> str:
    return count_of(days, "day")


def describe_stay(days: float | None) -> str:
    return (
        "if people leave as soon as they are no longer infectious"
        if days is None
        else f"with stays of {describe_days(days)}"
    )


def percent(share: float) -> str:
    """Return a share, never rounded to all or nothing.

    Example:
        >>> percent(0.002), percent(0.5), percent(1)
        ('under 1%', '50%', '100%')
    """
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"


def describe_rounds(rounds: float) -> str:
    """Return a frequency of testing in words.

    Example:
        >>> [describe_rounds(rounds) for rounds in (0.5, 2, 3, 7)]
        ['every 14 days', 'twice a week', '3 times a week', 'daily']
    """
    usual: dict[float, str] = {1: "weekly", 2: "twice a week", 7: "daily"}
    return usual.get(rounds) or (f"every {7 / rounds:.4g} days" if rounds < 1 else f"{rounds:g} times a week")
