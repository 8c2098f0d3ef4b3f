"""What holds on each day beside the tests: the calendar's rules, who is present, and the covariates."""

from collections.abc import Iterable
from functools import cache, partial
from typing import Any

from campusscreen.diseases.courses import Course
from campusscreen.diseases.curves import Curve
from campusscreen.diseases.preset import middles
from campusscreen.diseases.schema import NamedTest
from campusscreen.model.covariates import standardised
from campusscreen.study.stated import StatedStudy
from simulator.hybrid.description import Phase
from simulator.hybrid.programme import Measures, Programme


def under_the_rules(study: StatedStudy, course: Course, days: Iterable[Measures], first: int) -> Programme:
    """Return these days, which begin with the study's day `first`, with all that is dated."""
    covariates, of_test, found = standardised(study).values(), cache(partial(_dated_test, study, course)), []
    for day, measures in enumerate(days, start=first):
        for entry in study.entries_on(day):
            measures = restated(measures, **(of_test(entry.test) if entry.test else {}))
            stated = {
                name: getattr(entry, name) for name in ("delay_days", "isolation_days", "sensitivity", "specificity")
            }
            stated = {name: None if isinstance(one, str) else one for name, one in stated.items() if one is not None}
            measures = restated(measures, **stated)
        present = study.present_on(day)
        found.append(
            measures._replace(present=present * (min(present) < 1), covariates=tuple(one.on(day) for one in covariates))
        )
    return Programme(tuple(found))


def restated(measures: Measures, **values: Any) -> Measures:
    """Return the measures with these values, which nothing then scales, and no prior varies."""
    if not values:
        return measures
    if "sensitivity" in values:
        values.setdefault("sensitivity_kept", 1)
    return measures._replace(**values, uncertain=tuple(one for one in measures.uncertain if one not in values))


def another_test(study: StatedStudy, course: Course, test: NamedTest | Curve) -> dict[str, Any]:
    """Return the measures that put a test in the place of the study's own, at its typical figures."""
    figures = {} if test == study.screening.test else middles(study.infection.of_test(test))
    if not figures:
        return {"profile": (), "sensitivity": None}
    own, usual = study.infection.typical, middles(study.infection.preset.figures)
    differing = {*figures, *study.infection.of_test(study.screening.test)}
    other = own | {name: (usual | figures)[name] for name in differing}

    def positive_days(phase: Phase, values: dict[str, float]) -> float:
        return (phase.positivity * phase.days).value(values).item() if phase.positivity and phase.days else 1

    # The phases keep their lengths, so one that another test would lengthen is made the more positive.
    profile = tuple(positive_days(phase, other) / max(positive_days(phase, own), 1e-9) for phase in course)
    return {"profile": profile, "sensitivity": other["sensitivity"] if "sensitivity" in differing else None}


def _dated_test(study: StatedStudy, course: Course, test: NamedTest | Curve) -> dict[str, Any]:
    """A test that ran is as uncertain as the study's own, so its sensitivity is a ratio to that one's."""
    found = another_test(study, course, test)
    ratio = (found["sensitivity"] or 0) / max(study.infection.typical["sensitivity"], 1e-9) or 1
    return found | {"sensitivity": None, "sensitivity_kept": ratio}
