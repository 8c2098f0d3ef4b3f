"""Dates and numbers that look like others: numbered weeks, times in UTC, rates, averages and rolling totals."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from campusscreen.errors import InputError

MONDAY = date(2021, 10, 25)


def town(name, values, step=1, first=MONDAY):
    rows = (f"{first + timedelta(days=step * row)},{value}\n" for row, value in enumerate(values))
    return {"town.csv": f'date,"{name}"\n' + "".join(rows)}


def with_town(read, files, keys=""):
    campus = f"week_start,tests,positives\n{MONDAY},900,4\n{MONDAY + timedelta(weeks=1)},800,5\n"
    return read(campus, f'[community_cases]\nfile = "town.csv"\n{keys}', files=files)


# The CDC's calendar has a week 53 in 2025, from 28 December. In ISO 8601 that year has 52 weeks.
@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("MMWR week,tests,positives\n2025-W53,90,1\n2026-W01,80,2\n", ""),
        ("cdc_week,tests,positives\n202553,90,1\n202601,80,2\n", ""),
        ("MMWR Year,MMWR Week,tests,positives\n2025,53,90,1\n2026,1,80,2\n", ""),
        ("MMWR Year,MMWR Week,tests,positives\n2025.0,53.0,90,1\n2026.0,1.0,80,2\n", ""),
        ("MMWR week,tests,positives\n53,90,1\n1,80,2\n", "year = 2025"),
        ("epiweek,tests,positives\n202553,90,1\n202601,80,2\n", 'week_numbers = "mmwr"'),
    ],
)
def test_mmwr_weeks_begin_on_sunday(read, table, keys):
    counts = read(table, keys)
    assert (counts.start, counts.positives, counts.warnings) == (date(2025, 12, 28), (1, 2), ())


def test_a_year_and_a_week_are_iso_unless_named_otherwise(read):
    counts = read("Week,Year,tests,positives\n52,2025,90,1\n1,2026,80,2\n")
    assert (counts.start, counts.positives, counts.warnings) == (date(2025, 12, 22), (1, 2), ())


def test_epidemiological_weeks_ask_for_their_system_unless_they_are_dates(read):
    table = "Epi week,tests,positives\n2026-W03,90,1\n2026-W04,80,2\n"
    with pytest.raises(InputError, match=r"Sunday.*week_numbers"):
        read(table)
    assert read(table, 'week_numbers = "iso"').start == date(2026, 1, 12)
    assert read("Epi week start,tests,positives\n2026-01-18,90,1\n2026-01-25,80,2\n").start == date(2026, 1, 18)


def midnights(zone, spell):
    days = (datetime(2021, 10, 25, tzinfo=ZoneInfo(zone)) + timedelta(days=day) for day in range(14))
    return "date,tests,positives\n" + "".join(f"{spell(d.astimezone(UTC))},{50 - d.day},{d.day % 3}\n" for d in days)


@pytest.mark.parametrize("zone", ["Europe/Brussels", "Asia/Kolkata", "Australia/Sydney"])
@pytest.mark.parametrize(
    "spell", [datetime.isoformat, "{:%Y-%m-%d %H:%M:%S} UTC".format, lambda moment: int(moment.timestamp() * 1000)]
)
def test_midnights_east_of_greenwich_need_their_zone(read, zone, spell):
    with pytest.raises(InputError, match=r"UTC.*time_zone"):
        read(midnights(zone, spell))
    clean = read(midnights("UTC", datetime.date))
    assert read(midnights(zone, spell), f'time_zone = "{zone}"') == clean
    assert read(midnights("America/Chicago", spell)) == clean


def test_an_unknown_time_zone_is_refused(read):
    with pytest.raises(InputError, match="time_zone"):
        read(midnights("UTC", datetime.date), 'time_zone = "Brussels"')


@pytest.mark.parametrize(
    ("name", "step", "kind"),
    [
        ("Cases (7-day average)", 1, "an average"),
        ("new_cases_smoothed", 1, "an average"),
        ("Mean daily cases", 7, "an average"),
        ("Cases per 100k", 7, "a rate"),
        ("Cases per 100,000 residents", 7, "a rate"),
        ("cases/100k", 1, "a rate"),
        ("new_cases_per_million", 1, "a rate"),
        ("7-Tage-Inzidenz", 1, "a rate"),
        ("Cases (last 7 days)", 1, "a rolling total"),
        ("cases_7d", 1, "a rolling total"),
        ("Cases in the past week", 1, "a rolling total"),
        ("14-day cases", 7, "a rolling total"),
    ],
)
@pytest.mark.parametrize("is_stated", [False, True])
def test_what_cannot_be_added_up_is_refused(read, name, step, kind, is_stated):
    with pytest.raises(InputError, match=f"is {kind}"):
        with_town(read, town(name, range(100, 114), step), f'column = "{name}"' * is_stated)


@pytest.mark.parametrize(
    ("name", "values", "step"),
    [
        ("Cases (last 7 days)", [70, 70], 7),
        ("Cases per day", [10] * 14, 1),
        ("Cases, previous day", [10] * 14, 1),
        ("Cases in the past 24 hours", [10] * 14, 1),
    ],
)
def test_rows_that_do_not_overlap_are_counts(read, name, values, step):
    assert with_town(read, town(name, values, step)).community_cases == (70, 70)


@pytest.mark.parametrize(
    ("slips", "is_named"),
    [({7: 200}, True), ({7: -200}, True), ({7: 200, 8: 200}, True), ({4: 200}, False), ({7: 52}, False)],
)
def test_a_wrong_total_is_named_where_it_moves_counts_between_weeks(read, slips, is_named):
    totals = [1000 + 50 * day + slips.get(day, 0) for day in range(15)]
    counts = with_town(read, town("cases", totals, first=MONDAY - timedelta(days=1)), "running_totals = true")
    assert any("falls by" in warning and "2021-10-31" in warning for warning in counts.warnings) == is_named
