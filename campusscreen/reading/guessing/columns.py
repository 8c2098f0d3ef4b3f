"""Completing a study: a column, and a column of dates, for every series that there is."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from campusscreen.errors import InputError
from campusscreen.reading.guessing.choice import Candidate, Choice, add_up, candidates, choose
from campusscreen.reading.guessing.dating import dates_for
from campusscreen.reading.guessing.kinds import further_columns
from campusscreen.reading.locate import Location, locate, no_such_row
from campusscreen.reading.names import are_separate_groups, in_words, name_key, understand
from campusscreen.reading.numerals import is_missing
from campusscreen.reading.settings import SCREENING_SERIES
from campusscreen.reading.source import Notes, Source, one_or_list, quote, quoted_listing
from campusscreen.reading.table import Table

_NOT_COMMUNITY = {"tests", "positives", "negatives", "participation", "percent", "rate", "date", "week", "no_result"}
_NOT_COMMUNITY |= {"average", "campus", "screening", "clinic", "asymptomatic"}
_SUBJECTS = {"positives": ("positives", "cases"), "cases": ("cases", "positives")}


class Guess(NamedTuple):
    """A series as it will be read. `shown` says what was guessed, and `doubt` is a warning about it.

    `is_sure` tells whether its own columns are beyond doubt, for the warning may be about others.
    """

    location: Location
    shown: Sequence[str]
    doubt: str
    is_sure: bool
    is_guessed: bool


class Guesser:
    """Finds the series of one part of the campus. What the study states is never changed."""

    def __init__(
        self, sources: Sequence[Source], table_of: Callable[[Source], Table], study: str, *, with_symptomatic: bool
    ) -> None:
        self._sought = {source.name: source for source in sources}
        self._tables = {source.name: table_of(source) for source in sources}
        self._study, self._with_symptomatic = study, with_symptomatic
        self._found = {s.name: locate(s, self._tables[s.name]) for s in sources if s.columns}
        self._choices: dict[str, Choice] = {}
        self._doubts: dict[str, str] = {}

    def guesses(self, notes: Notes) -> list[Guess]:
        for name in dict.fromkeys(("participation", "tests", "community_cases", "positives", *self._sought)):
            if name in self._sought and name not in self._found:
                self._seek(name)
        self._make_up_tests()
        self._pair_tests_and_positives(notes)
        self._look_at_the_rest(notes)
        return [self._complete(name, notes) for name in self._worth_reading(notes)]

    def _free(self, name: str) -> list[Candidate]:
        """Return the columns of a series' table that are not yet read. Those of a sum of tests stay free."""
        table, source = self._tables[name], self._sought[name]
        places = [place for place in self._found.values() if place.table is table]
        parts = [part for p in places for part in p.parts if p.source.name != "tests" or len(p.parts) == 1]
        if table.date_columns:
            return candidates(table, {part.title for part in parts})
        keys = ("where", "date", "sum_over")
        named = [table.find(title, source.setting(key)) for key in keys for title in getattr(source.layout, key) or ()]
        return candidates(table, {table.key(column) for column in (*named, *(part.columns[0] for part in parts))})

    def _take(self, name: str, choice: Choice, doubt: str = "") -> None:
        source, table = replace(self._sought[name], columns=choice.keys or None), self._tables[name]
        self._found[name], self._choices[name] = locate(source, table), choice
        if doubt or not choice.is_sure:
            rivals = [rival.key for rival in choice.rivals]
            mend = f". If that counts each once, confirm it: set {source.column_setting(*choice.keys)}"
            if rivals:
                mend = (
                    f", and not {quoted_listing(rivals)}. To take the other, set {source.column_setting(rivals[0])}; "
                    f"to confirm the guess, {one_or_list(choice.keys)}; to add columns up, a list of them"
                )
            self._doubts[name] = f"{read_as(table, choice.keys, name)}{doubt or mend}."

    def _seek(self, name: str) -> None:
        source, table, free = self._sought[name], self._tables[name], self._free(name)
        subjects: Sequence[str] = _SUBJECTS.get(name, (name,))
        if name == "community_cases" and source.has_own_file:
            subjects = ("community_cases", "cases", "positives")
        elif name.startswith("clinic"):
            subjects = (name.removeprefix("clinic_"),)
            free = [c for c in free if c.name.has("clinic")] or free
        elif name not in (*SCREENING_SERIES, "community_cases", "cases"):
            if (choice := further_columns(free, source.series)).picked or (choice := unnamed_counts(free)).picked:
                self._take(name, choice)
                return
            subjects = _SUBJECTS["cases"] if name == "onsets" else (name.rpartition("_")[2],)
        has_rival_measure = name == "tests" and "participation" in self._found
        if name in ("participation", "community_cases") or has_rival_measure:
            plain = [c for c in free if c.name.is_plain and c.name.subject in subjects]
            free = plain if plain or not source.is_stated else free
        if f"clinic_{name}" in self._found:  # a total beside it would hold the clinic's too
            free = [c for c in free if c.name.subject in subjects and c.name.has("asymptomatic", "screening")] or free
        is_beside_tests = name == "positives" and self._tables.get("tests") is table
        choice = choose(
            free,
            subjects,
            running_totals=source.layout.running_totals,
            with_symptomatic=self._with_symptomatic or name not in ("tests", "positives"),
            tests=self._choices.get("tests", Choice()).picked if is_beside_tests else (),
        )
        self._refuse_namesakes(choice, source, table)
        if name == "community_cases" and len(choice.picked) > 1:
            choice = Choice(choice.picked[:1], choice.picked[1:], is_sure=False)
        if not choice.picked and source.has_own_file:
            choice = unnamed_counts(free)
        if choice.picked or (table.date_columns and source.is_stated):
            self._take(name, choice)
        elif source.is_stated and name != "tests":
            raise self._not_found(name)

    def _refuse_namesakes(self, choice: Choice, source: Source, table: Table) -> None:
        if not table.date_columns and choice.rivals:
            first, *others = (table.find(c.key, "") for c in (choice.picked[0], *choice.rivals))
            if twins := [other for other in others if name_key(table.title(other)) == name_key(table.title(first))]:
                raise InputError(
                    f"{table.name}, row {table.header.number}: {table.titles([first, *twins])} could each be the "
                    f"{source.name}. Choose one, or a list of columns to add up: "
                    f"set {source.column_setting(f'column {first + 1}')}."
                )

    def _make_up_tests(self) -> None:
        """Without a column of tests, add the negatives to the positives, or look for their totals."""
        if "tests" not in self._sought or self._found.keys() & {"tests", "participation"}:
            return
        source, free = self._sought["tests"], self._free("tests")
        is_beside = "positives" in self._found and self._tables["positives"] is self._tables["tests"]
        keys = set(map(name_key, self._found["positives"].source.columns or ())) if is_beside else set()
        positives = [c for c in candidates(self._tables["tests"]) if name_key(c.key) in keys]
        negatives = choose(
            free, ["negatives"], running_totals=source.layout.running_totals, with_symptomatic=self._with_symptomatic
        )
        totals = [c for c in free if c.name.has("total") and not c.name.subject and c.holds_counts and c.is_filled]
        totals = [
            c for c in totals if any(c.name.qualifiers == p.name.qualifiers and c.exceeds([p]) for p in positives)
        ]
        if positives and negatives.picked:
            self._take("tests", Choice([*negatives.picked, *positives], (), negatives.is_sure))
        elif totals and len(totals) == len(positives):
            self._take("tests", Choice(totals, is_sure=False))
        elif source.is_stated:
            raise self._not_found("tests")

    def _pair_tests_and_positives(self, notes: Notes) -> None:
        found, sought = self._found, self._sought
        is_loose = not all(c.name.is_plain for c in self._choices.get("tests", Choice()).picked)
        if found.keys() == {"tests", "community_cases"} and is_loose and not sought["tests"].is_stated:
            del found["tests"]  # a town's own file
        has_tests = bool(found.keys() & {"tests", "participation"})
        if "positives" in found and not has_tests and not sought["positives"].is_stated:
            self._without_tests()
        elif has_tests != ("positives" in found) and not (has_tests and "cases" in found):
            raise self._not_found("positives" if has_tests else "tests")
        elif not found and sought.keys() - {"community_cases"}:
            raise self._nothing_found()
        elif "positives" in sought and all(place.table is not self._tables["positives"] for place in found.values()):
            notes.add(f"{self._not_found('positives')} Until then, nothing in this file is read.")

    def _without_tests(self) -> None:
        """Read positives that have no tests as cases, unless another column may well be the tests."""
        choice, table = self._choices["positives"], self._tables["positives"]
        free = self._free("positives")
        larger = [
            c.key
            for c in free
            if not c.name.subject
            and not c.name.has("no_result", "average", "date", "week")
            and c.exceeds(choice.picked)
        ]
        is_doubtful = (
            not all(c.name.is_plain or c.name.people for c in choice.picked) and "community_cases" in self._found
        )
        if larger and choice.picked[0].name.subject == "positives" and "cases" not in self._found:
            raise self._not_found("tests")
        del self._found["positives"]
        if "cases" in self._found or is_doubtful:
            return
        source = self._sought["cases"] = replace(self._sought["positives"], name="cases")
        self._tables["cases"] = table
        mend = f"tests = {one_or_list(larger[:1])}" if larger else 'tests = "its column"'
        rivals = f" (and not {quoted_listing([c.key for c in choice.rivals])})" if choice.rivals else ""
        self._take(
            "cases",
            choice,
            f"{rivals}, meaning all known new cases on campus, because there is no count of tests. If the number of "
            f"tests is known, set {source.setting(mend)}; if not, confirm with cases = {one_or_list(choice.keys)}. "
            "If these are the community's cases, name the column as community_cases",
        )

    def _look_at_the_rest(self, notes: Notes) -> None:
        """Point out the unread columns that may matter."""
        if "positives" in self._choices and "positives" in self._found and "clinic_positives" not in self._sought:
            clinic = clinic_columns(self._free("positives"), "positives")
            if clinic.picked and not self._with_symptomatic:
                table, columns = self._tables["positives"], self._choices["positives"].keys
                earlier = self._doubts.get("positives") or f"{read_as(table, columns, 'positives')}."
                self._doubts["positives"] = (
                    f"{earlier} {quoted_listing(clinic.keys)}, of people with symptoms, is not read. To fit it apart, "
                    f"set {self._sought['positives'].setting(f'clinic_positives = {one_or_list(clinic.keys)}')}. "
                    "If the positives include it, set includes_symptomatic = true under [screening] instead."
                )
        name = "community_cases"
        if name not in self._sought or name in self._found or self._tables[name].date_columns:
            return
        source, table = self._sought[name], self._tables[name]
        summed = {part.title for place in self._found.values() for part in place.parts}
        free = [c for c in self._free(name) if c.key not in summed]
        free = [c for c in free if c.name.subject == name or not c.name.has(*_NOT_COMMUNITY)]
        cases = [c for c in free if c.name.is_plain and c.name.subject == "cases"]
        spare = [c for c in cases if not c.name.has("total", "cumulative")]
        unread = [c.key for c in free if not c.name.people and (c.name.meanings or c.name.qualifiers)]
        unread = [key for key in unread if table.holds_numbers(table.find(key, ""))]
        if len(spare) == 1 and "positives" in self._found:
            self._take(name, Choice(spare), f". If it is not, set {source.setting('community_cases = false')}")
        elif unread and self._found.keys() & {"positives", "cases"}:
            notes.add(
                f"{table.name}: no column has a usual name for community cases, so there are none. If they are among "
                f"{quoted_listing(unread, most=12)}, set {source.column_setting('its name')}; if not, set it to false."
            )

    def _worth_reading(self, notes: Notes) -> list[str]:
        filled = {name for name, place in self._found.items() if not _is_empty(place)}
        if {"tests", "participation"} <= filled:
            filled.remove("participation")
            unused = self._found["participation"]
            notes.add(
                f"{unused.table.name}: there are both tests and participation, and the tests are used. "
                f"To use the other, set {unused.source.column_setting(unused.parts[0].title)}."
            )
        # An empty column of community cases is no series at all, but empty campus columns deserve a warning.
        if filled != {"community_cases"}:
            filled |= {
                "participation" if "participation" in filled or "tests" not in self._found else "tests",
                "positives",
            }
        return [name for name in self._sought if name in filled & self._found.keys()] or list(self._found)

    def _complete(self, name: str, notes: Notes) -> Guess:
        place = self._found[name]
        source, table = place.source, place.table
        is_guess = name in self._choices and source.columns != (name,)
        shown = [read_as(table, source.columns or (), name)] if is_guess else []
        layout, doubt = source.layout, self._doubts.get(name, "")
        if not (layout.date or table.date_columns):
            dates = dates_for(place, notes)
            layout = layout.model_copy(update={"date": dates})
            shown[:0] = [read_as(table, dates, "the dates")] if dates != ("week_start",) else []
            if name == "cases" and name in self._doubts and "onset" in in_words(dates[-1]):
                doubt += (
                    " Counts by onset are short at their end while reports still come in. If these are, name the "
                    "column as onsets, and give the mean delay, as in delay_days = { onsets = 3 } under [reporting]."
                )
        says_so = all(understand(part.title).has("cumulative") for part in place.parts)
        if says_so and layout.running_totals is None and name != "participation" and source.form.is_flow:
            layout = layout.model_copy(update={"running_totals": True})
            notes.add(
                f"{table.name}: going by its name, {quote(place.parts[0].title)} is read as a running total. "
                f"To confirm it, set {source.own_setting('running_totals = true')}; if it is not, set it to false."
            )
        completed = replace(place, source=replace(source, layout=layout))
        is_sure = self._choices.get(name, Choice()).is_sure
        return Guess(completed, [f"{sentence}." for sentence in shown], doubt, is_sure, name in self._choices)

    def _nothing_found(self) -> InputError:
        if (table := next(iter(self._tables.values()))).date_columns:
            return no_such_row(next(iter(self._sought.values())), table)
        return InputError(
            f"{table.name}, row {table.header.number}: none of the columns {table.titles(table.other_columns)} has a "
            'usual name. Say what one holds under [data] in the study file, as in cases = "its name", or the same for '
            "tests and positives, isolated or wastewater. If each row is one case, name its column of dates as onset "
            "or reported under [data.line_list]."
        )

    def _not_found(self, name: str) -> InputError:
        positives = self._found["positives"].source if name == "tests" and "positives" in self._found else None
        column = one_or_list(positives.columns or ["its label"]) if positives else ""
        as_cases = column and f" If there is no count of tests, set cases = {column} in place of any positives."
        if name not in self._sought:
            part = next(iter(self._sought.values())).part
            return InputError(
                f"{self._study}, [{part}] {name}: tests and positives go together, and {name} is missing. "
                f"Name its column, or its file under [{part}.{name}].{as_cases}"
            )
        source, table = self._sought[name], self._tables[name]
        if table.date_columns:
            return no_such_row(source, table)
        return InputError(
            f"{table.name}, row {table.header.number}: none of the columns {table.titles(table.other_columns)} has a "
            f"usual name for {'tests or participation' if name == 'tests' else name}. Name it (or a list of columns to "
            f"add up): set {source.column_setting('its name')}. If it is in another file, give that as file under "
            f"[{source.part}.{name}].{as_cases}"
        )


def unnamed_counts(free: Sequence[Candidate]) -> Choice:
    """Return the counts in a file of one series, which need no usual name: one column, or one for each group."""
    filled = [c for c in free if c.is_filled]
    if any(c.name.subject for c in filled):
        return Choice()
    choice = add_up([c for c in filled if len(filled) == 1 or c.holds_counts])
    return choice if len(choice.picked) == 1 or are_separate_groups(choice.keys) else Choice()


def clinic_columns(free: Sequence[Candidate], subject: str) -> Choice:
    subjects = [subject, "cases"] if subject == "positives" else [subject]
    return choose([c for c in free if c.name.has("clinic")], subjects)


def read_as(table: Table, columns: Sequence[str], name: str) -> str:
    return f"{table.name}: {' + '.join(map(quote, columns)) or 'a row'} is read as {name}"


def _is_empty(place: Location) -> bool:
    return all(is_missing(row.cell(column)) for part in place.parts for row in part.rows for column in part.columns)
