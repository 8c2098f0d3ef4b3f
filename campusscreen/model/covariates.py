"""A study's covariates, by day and standardised."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

import numpy as np

from campusscreen.errors import InputError, suggest
from campusscreen.reading import Dated, read_covariate
from campusscreen.study.covariates import Adjustment
from campusscreen.study.policy import Policy
from campusscreen.study.settings import Settings
from campusscreen.study.stated import Origin, StatedStudy
from campusscreen.wording import significant

# In standard deviations beyond the values that were seen: a scenario gets a warning, and then is refused.
_UNUSUAL, _UNKNOWABLE = 1, 10


class Standardised(NamedTuple):
    """`days` has the values from the study's start to the last that is given, and the first `counted` were fitted."""

    days: np.ndarray
    counted: int
    mean: float
    sd: float

    def on(self, day: int) -> float:
        """Return the standardised value. After the last one given, the last seven days are repeated."""
        return float(self.days[min(day, len(self.days) - 7 + (day - len(self.days)) % 7)] - self.mean) / self.sd


def read_covariates(settings: Settings, source: str, origin: Origin, start: date, end: date) -> dict[str, Dated]:
    found = {}
    for name, stated in settings.covariates.items():
        values, warnings = (
            Dated(stated.values) if stated.values else read_covariate(name, stated, origin.folder, source, start, end)
        )
        known = {day: values[day] for day in sorted(values) if day <= (origin.until or date.max)}
        found[name] = Dated(known, warnings)
    return found


def standardised(study: StatedStudy) -> dict[str, Standardised]:
    return {name: _standardised(study, name, given.values) for name, given in study.covariate_values.items()}


def _standardised(study: StatedStudy, name: str, values: Mapping[date, float]) -> Standardised:
    """Each value holds until the next. The first also serves for the days before it in the study's first week."""
    place, counted = f"{study.source}, [covariates.{name}]", 7 * (study.observed_weeks or study.weeks)
    days = np.array([(day - study.start).days for day in values])
    if not len(days) or days[0] >= 7:
        begins = f"begins on {min(values)}" if values else "has no values yet"
        raise InputError(f"{place}: it {begins}, and the study begins on {study.start}. Add values, or start later.")
    given = np.arange(max(days[-1] + (1 if _gap(values) == 1 else 7), 7))
    own = np.array(list(values.values()), float)[(np.searchsorted(days, given, side="right") - 1).clip(0)]
    fitted = np.array(list(map(Standardised(own, counted, 0, 1).on, range(counted))))
    if fitted.std() <= 1e-9 * np.abs(fitted).max():
        raise InputError(
            f"{place}: it is {fitted[0]:g} throughout the weeks from {study.start}, so they can show no effect of it. "
            "Check its dates, or remove it."
        )
    return Standardised(own, counted, float(fitted.mean()), float(fitted.std()))


def _gap(values: Mapping[date, float]) -> int:
    """Return the usual days between values."""
    return median_low([(later - day).days for day, later in pairwise(values)] or [0])


def covariate_warnings(study: StatedStudy) -> Iterator[str]:
    for name, (values, warnings) in study.covariate_values.items():
        yield from warnings
        if 0 < _gap(values) <= 7 and max(values) + timedelta(7) <= (study.last_observed or study.start):
            yield f"The covariate {name} ends on {max(values)}, before the counts do, so its last week is repeated."


def changed_value(change: float | Adjustment, value: float) -> float:
    return value * change.times + change.plus if isinstance(change, Adjustment) else change


def check_covariates(study: StatedStudy, policy: Policy, place: str) -> None:
    for name in (policy.covariates or {}).keys() - (known := study.settings.covariates).keys():
        mend = suggest(name, known) if known else "Add it under [covariates], and fit again."
        raise InputError(f'{place}, covariates: the study has no covariate "{name}". {mend}')
    for words in beyond_the_data(study, policy, _UNKNOWABLE):
        raise InputError(f"{place} {words}. Give it in its own units, or as a change such as {{ times = 0.9 }}.")


def beyond_the_data(study: StatedStudy, policy: Policy, margin: float = _UNUSUAL) -> Iterator[str]:
    """Say which covariates a policy takes beyond the values that were fitted, by so many standard deviations."""
    for name, change in (policy.covariates or {}).items():
        if name not in study.covariate_values:
            continue
        own = standardised(study)[name]
        low, high = own.days[: own.counted].min(), own.days[: own.counted].max()
        values = [
            changed_value(one, end)
            for one in (change if isinstance(change, tuple) else [change])
            for end in (low, high)
        ]
        if not low - margin * own.sd <= min(values) <= max(values) <= high + margin * own.sd:
            yield f"takes {name} well beyond the study's {significant(low)} to {significant(high)}"
