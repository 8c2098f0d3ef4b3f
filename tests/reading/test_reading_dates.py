"""Dates in the usual spellings, and those that the data cannot settle."""

from datetime import date

import pytest

from campusscreen.errors import InputError

MONDAY = date(2020, 9, 28)


def table(labels, name="date"):
    rows = (f"{label};{100 - row};{row}\n" for row, label in enumerate(labels.split("|")))
    return f"{name};tests;positives\n" + "".join(rows)


@pytest.mark.parametrize(
    "labels",
    [
        "2020/09/28|2020/10/05",
        "20200928|20201005",
        "44102|44109",
        "28/09/2020|05/10/2020",
        "9/28/20|10/5/20",
        "28.09.2020|5.10.2020",
        "28-09-2020|05-10-2020",
        "28-Sep-20|5-Oct-20",
        "Sep 28, 2020|October 5th, 2020",
        "Monday, September 28, 2020|Mon 5 Oct 2020",
        "lundi 28 septembre 2020|lun. 5 oct. 2020",
        "28. September 2020|Mo., 5. Okt. 2020",
        "28 de septiembre de 2020|5 oct 2020",
        "maandag 28 sept. 2020|5 okt 2020",
        "28SEP2020|05OCT2020",
        "2020-09-28T00:00:00Z|2020-10-05 08:30:00+02:00",
        "9/28/2020 12:00:00 AM|10/5/2020 0:00",
        "2020-W40|2020W41",
        "KW 40/2020|Week 41, 2020",
        "2020-S40|2020-S41",
        "Week of 9/28/2020|Week ending 10/11/2020",
        "2020-09-28/2020-10-04|2020-10-05 to 2020-10-11",
        "Sep 28 – Oct 4, 2020|Oct 5-11, 2020",
        "du 28 septembre au 4 octobre 2020|5-11 oct. 2020",
        "28.09.-04.10.2020|05.-11.10.2020",
        "9/28/20-10/2/20|10/5/20-10/9/20",
        "Week 1 (Sep 28 - Oct 4, 2020)|Week 2: Oct 5 - Oct 11, 2020",
    ],
)
def test_usual_spellings_give_the_same_weeks(read, labels):
    counts = read(table(labels))
    assert (counts.start, counts.positives, counts.warnings) == (MONDAY, (0, 1), ())


@pytest.mark.parametrize(
    ("name", "labels", "keys"),
    [
        ("Week ending", "2020-10-04|2020-10-11", ""),
        ("date", "2020-10-04|2020-10-11", "week_ending = true"),
        ("week", "2020-40|202041", ""),
        ("KW", "40|41", "year = 2020"),
        ("week", "9/28-10/4|10/5-10/11", "year = 2020"),
        ("date", "20/09/28|20/10/05", 'date_order = "year-first"'),
        ("Jahr;KW", "2020;40|2020;41", 'date = ["Jahr", "KW"]'),
        ("y;m;d", "2020;9;28|2020;10;5", 'date = ["y", "m", "d"]'),
        ("start;end", "2020-09-28;2020-10-04|2020-10-05;2020-10-11", ""),
        ("published;week ending", "2020-10-06;2020-10-04|2020-10-13;2020-10-11", ""),
    ],
)
def test_names_and_settings_say_what_a_label_means(read, name, labels, keys):
    counts = read(table(labels, name), keys)
    assert (counts.start, counts.positives) == (MONDAY, (0, 1))


def test_an_order_that_the_data_cannot_settle_is_asked_for(read):
    text = table("05/10/2020|12/10/2020")
    with pytest.raises(InputError, match=r"row 2.*5 October or 10 May.*date_order"):
        read(text)
    assert read(text, 'date_order = "day-first"').start == date(2020, 10, 5)


@pytest.mark.parametrize(
    ("labels", "positives"),
    [
        ("Dec 21 - Dec 27|Dec 28 - Jan 3|Jan 4 - Jan 10", (0, 1, 2)),
        ("4 Jan|28 Dec|21 Dec", (2, 1, 0)),
        ("28 Dec|11 Jan|21 Dec|4 Jan", (2, 0, 3, 1)),
        ("w/e 27 Dec|w/e 3 Jan|w/e 10 Jan", (0, 1, 2)),
        ("W52|W53|W1", (0, 1, 2)),
    ],
)
def test_labels_without_a_year_run_on_into_the_next(read, labels, positives):
    counts = read(table(labels, "week"), "year = 2020")
    assert (counts.start, counts.positives) == (date(2020, 12, 21), positives)


def test_weeks_of_term_count_from_the_start_and_that_is_said(read):
    counts = read(table("Week 1|Week 2", "week"), start=MONDAY)
    assert counts.positives == (0, 1)
    assert "week 1 is taken to begin on 2020-09-28" in counts.warnings[0]


def test_weekend_dates_may_be_week_endings_so_they_get_a_warning(read):
    assert "week_ending = true" in read(table("2020-10-04|2020-10-11")).warnings[0]
    assert read(table("2020-10-04|2020-10-11", "week_start")).warnings == ()


@pytest.mark.parametrize(
    ("labels", "said"),
    [
        ("Sep 28|Oct 5", "row 2.*year = "),
        ("2020-09-21|2020-09-31|2020-10-05", "row 3.*expected a date"),
        ("2020-09-21||2020-10-05", "row 3.*the cell is empty"),
        ("2020-09-21|2020-09-28|########", "row 4.*expected a date"),
        ("2020-09-21|2020-09-28|Oct 5", "row 4.*expected a date"),
        ("28/09/2020|10/05/2020|10/19/2020", "date_order"),
        ("2020-09-01|2020-10-01|2020-11-01", "daily or weekly rows"),
        ("20/09/14|20/09/21|20/09/28", "date_order"),
        ("2020-09-21|2020-09-28|2020-10-05|2030-10-14", "row 5.*start and weeks"),
        ("2020-09-21|2020-09-27|2020-10-05|2020-10-12", "row 3.*both fall in the week"),
        ("Sep 21-27, 2020|Sep 28 - Oct 11, 2020|Oct 12-18, 2020", "row 3.*runs outside the week"),
        ("Week 40|Week 41", "year = "),
    ],
)
def test_dates_that_do_not_make_weeks_are_refused(read, labels, said):
    with pytest.raises(InputError, match=said):
        read(table(labels))


def test_a_faulty_date_outside_the_window_stops_nothing(read):
    text = table("2020-09-99|2020-09-28|2020-10-05|2020-10-1z|2020-10-19")
    assert read(text, start=MONDAY, weeks=2).positives == (1, 2)
    assert read(text, start=MONDAY, until=date(2020, 10, 11)).positives == (1, 2)
