"""One date cell: a day, a range of days or a numbered week, in the usual spellings.

General date parsers decide day and month cell by cell and fill gaps from today's date, so they misread in
silence. Here the caller states the order, and a missing year stays missing.
"""

import re
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from epiweeks import Week

from campusscreen.reading.limits import FIRST_YEAR, LAST_YEAR
from campusscreen.reading.names import fold
from campusscreen.reading.numerals import is_number

LEAP_YEAR = 2000  # stands in for a missing year, so that 29 February exists
_LONGEST_LABEL = 80
_LONGEST_RANGE = timedelta(days=26)  # under a month, so that a swapped day and month never passes for one
_MONTH_NAMES = (
    "january janvier januar janner enero januari",
    "february fevrier februar febrero februari",
    "march mars marz maerz mrz marzo maart mrt",
    "april avril abril",
    "may mai mayo mei",
    "june juin juni junio",
    "july juillet juli julio",
    "august aout agosto augustus",
    "september septembre septiembre setiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december decembre dezember diciembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(
    r"\b((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|(lun|mercre|jeu|vendre|same)(di)?|mardi"
    r"|mer|ven|sam|dim(anche)?|(mon|diens|donners|frei|sams|sonn)tag|mittwoch|lunes|martes|mie(rcoles)?"
    r"|jue(ves)?|vie(rnes)?|sab(ado)?|dom(ingo)?|(maan|dins|woens|donder|vrij|zater|zon)dag"
    r"|mo|di|mi|do|fr|sa|so|ma|wo|vr|za|zo)\b[.,]*"
    r"|^mar\b[.,]*(?= \d+(\W\d+\W| (de )?[a-z]))"  # Tuesday in French and Spanish, when a month follows
)
_TIME = re.compile(r"(?<=\d)(t|,? )\d\d?:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|gmt|[+-]\d\d(:?\d\d)?)?$")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|del|du|vom|van|from|the|le)\b|^[x_'](?=\d)")
_WEEK_WORD = r"(?:week|wk|w|kw|cw|woche|semaine|semana|sem|se|s)"
_WEEK_PREFIX = re.compile(
    r"(?:(?:week|wk) (?:ending|ended|end)\b|w/e)(?P<ending>)"
    r"|(?:week|wk|woche|semaine|semana)\b(?: beginning| starting| commencing)?|w/[cb]"
)
_YEAR_WEEKS = (
    re.compile(rf"(?P<year>\d{{4}})[-/_, ]*{_WEEK_WORD}[-. ]*(?P<week>\d\d?)(?:-1)?"),
    re.compile(rf"{_WEEK_WORD}[-. ]*(?P<week>\d\d?)[-/_, ]+(?P<year>\d{{4}})"),
)
_BARE_YEAR_WEEKS = (
    re.compile(r"(?P<year>\d{4})(?:[-/_. ]|(?=\d\d))(?P<week>\d\d?)"),
    re.compile(r"(?P<week>\d\d?)[-/_. ](?P<year>\d{4})"),
)
_WEEK_NUMBER = re.compile(rf"{_WEEK_WORD}?[-. ]*(\d\d?)(?:\.0)?")
_NUMERIC = re.compile(r"(\d{1,4}) ?([-/. _]) ?(\d\d?)(?: ?\2 ?(\d{1,4}))?\.?")
_RANGE_MARK = re.compile(r"[-/~]|\b(?:to|through|thru|au|bis|al?|tot|t/m)\b")
_SPREADSHEET_DAY_ZERO = date(1899, 12, 30)


class Period(NamedTuple):
    """The days from `first` to `last`, both included."""

    first: date
    last: date

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1


class Label(NamedTuple):
    period: Period
    has_year: bool = True


class _Parts(NamedTuple):
    year: int | None
    month: int | None
    day: int


def week_from(first: date) -> Period:
    return Period(first, first + timedelta(days=6))


def looks_like_date(text: str) -> bool:
    """Tell whether a cell is a date in either order. A plain number is not, as it may be a count."""
    if not any(map(str.isdigit, text[:_LONGEST_LABEL])) or is_number(text):
        return False
    return any(parse_label(text, order) for order in ("day-first", "month-first"))


def week_number(text: str) -> int | None:
    """Return the number in a label such as "37" or "Week 3"."""
    match = _WEEK_NUMBER.fullmatch(fold(text[:_LONGEST_LABEL]))
    return int(match[1]) if match else None


def instant(text: str) -> datetime | None:
    """Return the moment of a Unix time, or of a date and time with a zone."""
    if match := re.fullmatch(r"(1\d{9})(?:\d{3})?", text):  # seconds or milliseconds, as JSON has them
        return datetime.fromtimestamp(int(match[1]), UTC)
    try:
        moment = datetime.fromisoformat(re.sub(" ?(UTC|GMT)$", "Z", text.upper().replace("/", "-")))
    except ValueError:
        return None
    return moment if moment.tzinfo and ":" in text and FIRST_YEAR <= moment.year <= LAST_YEAR else None


def parse_label(
    text: str, order: str, *, year: int = LEAP_YEAR, names_weeks: bool = False, mmwr: bool = False
) -> Label | None:
    """Return the days that a cell names, or None. `year` serves a label that has none.

    With `names_weeks`, 2020-37 is a week rather than a faulty month. Weeks are numbered by ISO 8601, unless `mmwr`.

    Example:
        >>> period = parse_label("Dec 28 - Jan 3, 2021", "month-first").period
        >>> str(period.first), period.days
        ('2020-12-28', 7)
    """
    if len(text) > _LONGEST_LABEL:
        return None
    text = _TIME.sub("", re.sub("[\u2010-\u2015]", "-", fold(text)).rstrip("*† "))
    try:
        label = _numbered_week(text, names_weeks, mmwr) or _day_or_range(text, order, year)
    except (ValueError, OverflowError):
        return None
    return label if label and FIRST_YEAR <= label.period.first.year <= LAST_YEAR else None


def _numbered_week(text: str, names_weeks: bool, mmwr: bool) -> Label | None:
    for pattern in _YEAR_WEEKS + (_BARE_YEAR_WEEKS if names_weeks else ()):
        if match := pattern.fullmatch(text):
            return Label(week_from(Week(int(match["year"]), int(match["week"]), "cdc" if mmwr else "iso").startdate()))
    return None


def _day_or_range(text: str, order: str, year: int) -> Label | None:
    if numbered := re.fullmatch(rf"{_WEEK_WORD} ?\d\d? ?[(:] ?(.+?)\)?", text):  # "Week 3 (Sep 14-20)"
        text = numbered[1]
    prefix = _WEEK_PREFIX.match(text)
    text = text[prefix.end() :] if prefix else text
    text = " ".join(_FILLER.sub("", _WEEKDAY.sub("", text)).split()).strip(" ,:()")
    parts = _parts(text, order)
    if parts is None or parts.month is None:
        return _range(text, order, year)
    day = date(year if parts.year is None else parts.year, parts.month, parts.day)
    if prefix is None:
        return Label(Period(day, day), parts.year is not None)
    first = day if prefix["ending"] is None else day - timedelta(days=6)
    return Label(week_from(first), parts.year is not None)


def _range(text: str, order: str, year: int) -> Label | None:
    for mark in _RANGE_MARK.finditer(text):
        left, right = text[: mark.start()].strip(), text[mark.end() :].strip()
        if mark[0] == "/" and len(left) < len("2020-09-14"):
            continue
        start, end = _parts(left, order), _parts(right, order)
        if start and end and (period := _join(start, end, year)):
            return Label(period, start.year is not None or end.year is not None)
    return None


def _join(start: _Parts, end: _Parts, year: int) -> Period | None:
    """Make a range of two ends, each of which may leave its month or year to the other."""
    if start.month is None and end.month is not None:
        start = start._replace(month=end.month if start.day <= end.day else (end.month - 2) % 12 + 1)
    elif end.month is None and start.month is not None:
        end = end._replace(month=start.month if start.day <= end.day else start.month % 12 + 1)
    if start.month is None or end.month is None:
        return None
    new_year = end.month < start.month
    first_year = start.year or (end.year - new_year if end.year else year)
    try:
        first = date(first_year, start.month, start.day)
        last = date(end.year or first_year + new_year, end.month, end.day)
    except ValueError:
        return None
    return Period(first, last) if timedelta(0) <= last - first <= _LONGEST_RANGE else None


def _parts(text: str, order: str) -> _Parts | None:
    if re.search("[a-z]", text):
        return _parts_with_month_name(text)
    if match := re.fullmatch(r"(\d\d?)\.?(?:, ?(\d{4}))?", text):  # one end of "Sep 14-20, 2020"
        return _Parts(int(match[2]) if match[2] else None, None, int(match[1]))
    if match := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0)?", text):
        return _Parts(int(match[1]), int(match[2]), int(match[3]))
    if match := re.fullmatch(r"([345]\d{4})(?:[.,]\d+)?", text):
        serial = _SPREADSHEET_DAY_ZERO + timedelta(days=int(match[1]))
        return _Parts(serial.year, serial.month, serial.day)
    if text.isdigit() and (moment := instant(text)):
        return _Parts(moment.year, moment.month, moment.day)
    match = _NUMERIC.fullmatch(re.sub("[年月]", "/", text).removesuffix("日"))
    if match is None:
        return None
    first, _, second, third = match.groups()
    if third and (len(first) == 4 or order == "year-first"):
        return _Parts(_full_year(first), int(second), int(third))
    day, month = (first, second) if order == "day-first" else (second, first)
    return _Parts(_full_year(third) if third else None, int(month), int(day))


def _parts_with_month_name(text: str) -> _Parts | None:
    if re.fullmatch(r"[a-z]+\.? ?\d\d? ?- ?\d\d?", text):  # "Sep 14-20" is a week, not a day of 2020
        return None
    tokens = re.findall(r"[a-z]+|\d+", text)
    words = [token for token in tokens if token.isalpha()]
    figures = [token for token in tokens if not token.isalpha()]
    if len(words) != 1 or words[0] not in _MONTHS or len(figures) not in (1, 2) or tokens[2:] == words:
        return None
    day, *year = reversed(figures) if len(figures[0]) == 4 else figures
    if len(day) > 2 or (year and len(year[0]) not in (2, 4)):
        return None
    return _Parts(_full_year(year[0]) if year else None, _MONTHS[words[0]], int(day))


def _full_year(digits: str) -> int:
    return 2000 + int(digits) if len(digits) == 2 else int(digits)
