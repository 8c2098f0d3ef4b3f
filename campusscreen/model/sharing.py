"""What terms of one disease share, and which counts a term has already given."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date

from campusscreen.diseases.checking import OF_THE_MODEL
from campusscreen.errors import InputError
from campusscreen.model.observations import Track
from campusscreen.study.carried import Term
from campusscreen.study.sections import ALL, COMMUNITY
from campusscreen.study.stated import StatedStudy

_OF_THE_TEST = {"sensitivity", "specificity", "positive_tail_days"}
_OF_THE_DISEASE = {
    "superspreading",
    "waning_days",
    "effectiveness",
    "two_dose_effectiveness",
    "prophylaxis_effectiveness",
}
_OF_BEHAVIOUR = {"seeks_test_share", "noncompliance", "unevenness", "never_tested_exposure", "weekly_change"}
_OF_THE_PLACE = {"beta_cross", "detection", "within_group_share", "reach", "contacts_per_case"}
# Two campuses seldom agree by chance in counts whose product is this large.
_TELLING = math.log(1000)
_TESTS = "tests"

WeeklyTotals = dict[tuple[str, str], dict[date, float]]


def shared_labels(study: StatedStudy, keys: Iterable[str]) -> dict[str, str]:
    """Return those of the keys that are shared, each with a label that is the same wherever its meaning is."""
    preset, test = study.infection.preset, study.screening.test
    of_the_test = _OF_THE_TEST.union(*preset.file.tests.values())
    shared = (preset.units.keys() - OF_THE_MODEL.keys()) | _OF_THE_DISEASE | _OF_BEHAVIOUR | of_the_test
    kind = f" of {test if isinstance(test, str) else 'the curve ' + _digest(test)}" if test else ""
    labels = {key: key + kind * (key in of_the_test) for key in shared}
    if place := study.campus.place:
        labels |= {key: f"{key} at {place}" for key in _OF_THE_PLACE}
    return {key: labels[key] for key in keys if key in labels}


def carried_labels(study: StatedStudy, keys: Iterable[str]) -> dict[str, str]:
    """Return those of these fitted keys that earlier terms inform. A prior of the study's own takes their place."""
    if (carried := study.settings.carried) is None:
        return {}
    return {
        key: label
        for key, label in shared_labels(study, keys).items()
        if label in carried.quantities and study.prior.get(key) == carried.priors.get(label)
    }


def term_of(study: StatedStudy, tracks: Sequence[Track], trustworthy: bool) -> Term:
    marks = {_digest(one) for weeks in _weekly_totals(study, tracks).values() for one in weeks.items()}
    return Term(
        name=study.name, start=study.start, end=study.end, trustworthy=trustworthy, marks=" ".join(sorted(marks))
    )


def check_terms(study: StatedStudy, tracks: Sequence[Track], disease: str, terms: Sequence[Term]) -> None:
    """Refuse what was learnt of another disease, or from this study's own counts."""
    if disease != (own := study.infection.preset.name):
        raise InputError(
            f"{study.source}: the prior was learnt of {disease}, and this study is of {own}. "
            "Give both the same preset and course, or fit this one alone."
        )
    totals = _weekly_totals(study, tracks)
    for term in (term for term in terms if _has_given(term, totals)):
        raise InputError(
            f'{study.source}: the prior has already been fitted to these counts, as "{term.name}" from {term.start} to '
            f"{term.end}, so they would count twice. Give a fit of other weeks or another campus. To add weeks to a "
            "fit, use `update`, or start= in Python."
        )


def _has_given(term: Term, totals: WeeklyTotals) -> bool:
    """Return whether, where the two overlap, all counts agree, or most of one series that has enough to go by."""
    marks, agreed, has_counts = set(term.marks.split()), True, False
    for (series, _), weeks in totals.items():
        shared = [one for one in weeks.items() if term.start <= one[0] <= term.end]
        same = [total for week, total in shared if _digest((week, total)) in marks]
        if series != _TESTS and 2 * len(same) >= len(shared) and sum(map(math.log1p, same)) >= _TELLING:
            return True
        agreed, has_counts = agreed and len(same) == len(shared), has_counts or bool(same and series != _TESTS)
    return agreed and has_counts


def _weekly_totals(study: StatedStudy, tracks: Sequence[Track]) -> WeeklyTotals:
    """Return the campus's fitted counts above zero, by group and in all. Campuses may share a town."""
    totals: WeeklyTotals = defaultdict(lambda: defaultdict(float))
    for track in (one.take(one.fitted) for one in tracks if one.rows.group != COMMUNITY):
        columns = {track.series.name: track.observed}
        if track.series.name == "positives" and track.rows.out_of is not None:
            columns[_TESTS] = track.rows.out_of
        for series, values in columns.items():
            for day, value in zip(track.rows.first.tolist(), values.tolist(), strict=True):
                for group in {track.rows.group, ALL} if value > 0 else ():
                    totals[series, group][study.week_starts[day // 7]] += value
    return totals


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:8]
