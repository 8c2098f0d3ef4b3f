"""Policies: how a programme differs from the one that ran."""

import math
import numbers
from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from typing import Annotated, Any, Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from campusscreen import limits
from campusscreen.errors import InputError
from campusscreen.schema import Day, Flag, Number, Section, Share, Whole, explain
from campusscreen.study.sections import Delay, Rounds, Stay
from simulator.hybrid.model import Measures, Programme


def _one_or_weekly(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    if value is None or (isinstance(value, Iterable) and not isinstance(value, str | Mapping | numbers.Real)):
        return validate(None if value is None else tuple(value))
    return validate((value,))[0]


def _weekly(kind: Any) -> Any:
    return Annotated[Annotated[tuple[kind, ...], Field(min_length=1)] | None, WrapValidator(_one_or_weekly)]


_Shares, _RoundsByWeek, _Delays = _weekly(Share), _weekly(Rounds), _weekly(Delay)


class Policy(Section):
    """A screening programme, as its differences from the actual one: what it omits stays as it was.

    Args:
        participation: The share of the campus that takes each round. This and the next six can be lists by week.
        rounds_per_week: Tests offered to each person: 7 is daily, 0.25 every four weeks.
        delay_days: From the test to isolation.
        sensitivity: The chance that an infectious person tests positive.
        specificity: The chance that anyone else tests negative.
        noncompliance: The infectiousness that is left in isolation.
        contact_cut: The share of contacts on campus that is removed.
        isolation_days: How long a positive isolates. By default, until no longer infectious.
        arrival_test: Test everyone on the policy's first day and on each of the study's import dates.
        pool_size: Samples per pool. Each member of a positive pool is tested again.
        pool_loss: The share of sensitivity lost with each doubling of the pool.
        pool_delay_days: What the second test adds to the delay.
        cost_per_assay: This test's price, in place of the study's.
        start: The first day of the changes. Until then the programme is the actual one.
        stop: The first day with no screening and no cut in contacts.

    Example:
        >>> Policy(participation=0.9, rounds_per_week=2, delay_days=1).rounds_per_week
        2.0
    """

    participation: _Shares = None  # type: ignore[valid-type]
    rounds_per_week: _RoundsByWeek = None  # type: ignore[valid-type]
    delay_days: _Delays = None  # type: ignore[valid-type]
    sensitivity: _Shares = None  # type: ignore[valid-type]
    specificity: _Shares = None  # type: ignore[valid-type]
    noncompliance: _Shares = None  # type: ignore[valid-type]
    contact_cut: _Shares = None  # type: ignore[valid-type]
    isolation_days: Stay | None = None
    arrival_test: Flag = False
    pool_size: Annotated[Whole, Field(ge=1, le=limits.MAX_POOL)] = 1
    pool_loss: Share = 0.03
    pool_delay_days: Delay = 0.5
    cost_per_assay: Annotated[Number, Field(ge=0)] | None = None
    start: Day | None = None
    stop: Day | None = None

    def __init__(self, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise InputError(explain(Policy, error, "Policy")) from None

    # Tells pydantic that this is no custom initialiser, so that a study's errors keep their place.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="after")
    def _stops_after_it_starts(self) -> Self:
        if self.start and self.stop and self.stop <= self.start:
            raise ValueError(f"stop ({self.stop}) is not after start ({self.start}). Give a later stop.")
        return self

    def stated(self) -> dict[str, Any]:
        """Return the settings that differ from their defaults."""
        return {name: value for name, value in self if value != Policy.model_fields[name].default}

    def __repr__(self) -> str:
        return f"Policy({', '.join(f'{name}={value!r}' for name, value in self.stated().items())})"


NO_SCREENING = Policy(participation=0)
AS_IT_WAS = Policy()
BUILT_IN = {"none": NO_SCREENING, "actual": AS_IT_WAS}


def apply_policy(
    policy: Policy, base: Programme, first_date: date, import_days: Iterable[int], place: str
) -> Programme:
    """Return `base`, whose day 0 is `first_date`, as the policy changes it. `place` names it in errors."""
    days = len(base.days)
    first = min(max((policy.start - first_date).days, 0), days) if policy.start else 0
    stop = min(max((policy.stop - first_date).days, first), days) if policy.stop else days
    weekly = {
        name: _by_week(name, value, base.weeks, first // 7, -(-stop // 7), place)
        for name in (*_MEASURE_OF, "contact_cut")
        if (value := getattr(policy, name)) is not None
    }
    arrivals = {first, *import_days} if policy.arrival_test else set()
    changed = [_change(policy, base.days[day], weekly, day // 7, day in arrivals) for day in range(first, stop)]
    stopped = [
        measures._replace(participation=0, test_everyone=False, contacts_kept=1) for measures in base.days[stop:]
    ]
    return Programme((*base.days[:first], *changed, *stopped))


def dates_outside(policy: Policy, first_date: date, weeks: int) -> str | None:
    """Say how the policy's dates miss these weeks altogether, if they do."""
    last = first_date + timedelta(weeks=weeks, days=-1)
    if policy.start and policy.start > last:
        return f"starts on {policy.start}, after the last day ({last})"
    if policy.stop and policy.stop < first_date:
        return f"stops on {policy.stop}, before the first day ({first_date})"
    return None


_MEASURE_OF = {
    "participation": "participation",
    "rounds_per_week": "rounds",
    "delay_days": "delay_days",
    "sensitivity": "sensitivity",
    "specificity": "specificity",
    "noncompliance": "noncompliance",
}


def _by_week(name: str, value: Any, weeks: int, first: int, stop: int, place: str) -> tuple[float, ...]:
    if not isinstance(value, tuple):
        return (value,) * weeks
    if len(value) == weeks:
        return value
    if len(value) == stop - first:
        return value[:1] * first + value
    in_force = f", or {stop - first} for the weeks in which it is in force" if stop - first < weeks else ""
    raise InputError(
        f"{place}, {name}: found {len(value)} weekly values. Give one, or {weeks} for every week{in_force}."
    )


def _change(
    policy: Policy, before: Measures, weekly: Mapping[str, tuple[float, ...]], week: int, arrival: bool
) -> Measures:
    changes: dict[str, Any] = {
        _MEASURE_OF[name]: values[week] for name, values in weekly.items() if name in _MEASURE_OF
    }
    if "contact_cut" in weekly:
        changes["contacts_kept"] = 1 - weekly["contact_cut"][week]
    if policy.isolation_days is not None:
        changes["isolation_days"] = policy.isolation_days
    if policy.pool_size > 1:
        changes["pool_size"] = policy.pool_size
        changes["sensitivity_kept"] = (1 - policy.pool_loss) ** math.log2(policy.pool_size)
        changes["delay_days"] = changes.get("delay_days", before.delay_days) + policy.pool_delay_days
    return before._replace(**changes, test_everyone=arrival or before.test_everyone)
