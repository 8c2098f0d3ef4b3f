"""Policies: how a programme differs from the one that ran."""

import numbers
from collections.abc import Callable, Iterable, Mapping
from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from campusscreen import limits
from campusscreen.diseases.schema import Prophylaxis, Stay
from campusscreen.errors import InputError
from campusscreen.schema import Day, Flag, Number, Section, Share, Whole, explain
from campusscreen.study.covariates import Adjustment
from campusscreen.study.sections import Delay, Rounds, Test, Tracing, Vaccination, one_or_by_group


def _one_or_weekly(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    if value is None or (isinstance(value, Iterable) and not isinstance(value, str | Mapping | numbers.Real)):
        return validate(None if value is None else tuple(value))
    return validate((value,))[0]


def _weekly(kind: Any) -> Any:
    return Annotated[Annotated[tuple[kind, ...], Field(min_length=1)] | None, WrapValidator(_one_or_weekly)]


_Shares, _RoundsByWeek, _Delays = _weekly(Share), _weekly(Rounds), _weekly(Delay)
if TYPE_CHECKING:
    _SharesByGroup = Any
else:
    _SharesByGroup = one_or_by_group(_Shares)


def _of_covariate(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    return (
        Adjustment.model_validate(value) if isinstance(value, Mapping | Adjustment) else _one_or_weekly(value, validate)
    )


if TYPE_CHECKING:
    _CovariateChange = Any
else:
    _CovariateChange = Annotated[tuple[Number, ...], Field(min_length=1), WrapValidator(_of_covariate)]


def _switched(value: object) -> object:
    return ({} if value else {"quarantine_days": 0}) if isinstance(value, bool) else value


def _offered(value: object) -> object:
    return ({} if value else {"uptake": 0}) if isinstance(value, bool) else value


TracingChanges = Annotated[Tracing, BeforeValidator(_switched)]
ProphylaxisChanges = Annotated[Prophylaxis, BeforeValidator(_offered)]


class Trigger(Section):
    """Known cases in a week at which a scenario's changes begin, and below which they end."""

    positives_per_week: Annotated[Number, Field(gt=0)]
    lift_below: Annotated[Number, Field(gt=0)] | None = None

    @property
    def in_words(self) -> str:
        lifting = "" if self.lift_below is None else f" until one with under {self.lift_below:g}"
        return f"after a week with {self.positives_per_week:g} known cases{lifting}"

    @model_validator(mode="after")
    def _lifts_below_its_start(self) -> Self:
        if self.lift_below is not None and self.lift_below > self.positives_per_week:
            raise ValueError(
                f"lift_below ({self.lift_below:g}) is above positives_per_week ({self.positives_per_week:g}), "
                "so the changes would end as they begin. Lower it."
            )
        return self


class Policy(Section):
    """A screening programme, as its differences from the actual one: what it omits stays as it was.

    Args:
        participation: The share of the campus that takes each round, or a table of shares by group. This and the
            next six can be lists by week.
        rounds_per_week: Tests offered to each person: 7 is daily, 0.25 every four weeks.
        delay_days: From the test to isolation.
        sensitivity: The chance that an infectious person tests positive.
        specificity: The chance that anyone else tests negative.
        noncompliance: The infectiousness that is left in isolation.
        contact_cut: The share of contacts on campus that is removed.
        isolation_days: How long a positive isolates.
        arrival_test: Test everyone on the policy's first day and on each of the study's import dates.
        pool_size: Samples per pool. Each member of a positive pool is tested again.
        pool_loss: The share of sensitivity lost with each doubling of the pool.
        pool_delay_days: What the second test adds to the delay.
        cost_per_assay: This test's price, in place of the study's.
        start: The first day of the changes. Until then the programme is the actual one.
        stop: The first day with no screening and no cut in contacts.
        test: "pcr", "rapid" or a curve, in place of the study's test.
        tracing: Changes to the study's `[tracing]`, or `False` for none.
        vaccination: The `share` and `two_doses` that a campaign has reached from `start`, as in `[vaccination]`.
        trigger: `positives_per_week` and `lift_below`: the changes hold while a term's own known cases say so.
        prophylaxis: A dose for traced contacts: `True` for the disease's usual one, or as in `[prophylaxis]`.
        classes_cancelled: The share of classes that the cut in contacts cancels. By default it is `contact_cut`.
        covariates: By name, in the covariate's own units: a value, a list by week, or `times` and `plus` for its
            own values, as in `{"mobility": {"times": 0.8}}`.

    Example:
        >>> Policy(participation=0.9, rounds_per_week=2, delay_days=1).rounds_per_week
        2.0
    """

    participation: _SharesByGroup = None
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
    test: Test = None
    tracing: TracingChanges | None = None
    vaccination: Vaccination | None = None
    trigger: Trigger | None = None
    prophylaxis: ProphylaxisChanges | None = None
    classes_cancelled: _Shares = None  # type: ignore[valid-type]
    covariates: dict[str, _CovariateChange] | None = None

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

    @model_validator(mode="after")
    def _cancels_by_a_cut(self) -> Self:
        if self.classes_cancelled and self.contact_cut is None:
            raise ValueError("classes_cancelled only counts lost days. Add the contact_cut that it brings.")
        return self

    def stated(self) -> dict[str, Any]:
        """Return the settings that differ from their defaults."""
        return {name: value for name, value in self if value != Policy.model_fields[name].default}

    def for_weeks(self, weeks: int) -> "Policy":
        """Return the policy without the weekly values that lie beyond these weeks."""
        return self._with_weekly(lambda values: values[:weeks])

    def carried_on(self, first_date: date, stated_weeks: int, weeks: int) -> "Policy":
        """Return a study's own policy with a value for each of other weeks. After its last value, that one holds."""
        first = max((self.start - first_date).days // 7, 0) if self.start else 0

        def stretched(values: tuple[float, ...]) -> tuple[float, ...]:
            before = values[:1] * first if len(values) < stated_weeks else ()
            return (*before, *values, *values[-1:] * weeks)[:weeks]

        return self._with_weekly(stretched)

    def _with_weekly(self, change: Callable[[tuple[float, ...]], tuple[float, ...]]) -> "Policy":
        def changed(value: Any) -> Any:
            if isinstance(value, dict):
                return {group: changed(own) for group, own in value.items()}
            return change(value) if isinstance(value, tuple) else value

        stated = {name: changed(value) for name, value in self.stated().items() if name != "test"}
        return self.model_copy(update=stated)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return f"Policy({', '.join(f'{name}={value!r}' for name, value in self.stated().items())})"


NO_SCREENING = Policy(participation=0)
AS_IT_WAS = Policy()
BUILT_IN = {"none": NO_SCREENING, "actual": AS_IT_WAS}


def dates_outside(policy: Policy, first_date: date, weeks: int) -> str | None:
    """Say how the policy's dates miss these weeks altogether, if they do."""
    last = first_date + timedelta(weeks=weeks, days=-1)
    if policy.start and policy.start > last:
        return f"starts on {policy.start}, after the last day ({last})"
    if policy.stop and policy.stop < first_date:
        return f"stops on {policy.stop}, before the first day ({first_date})"
    return None
