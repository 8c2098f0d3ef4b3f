"""The `[[calendar]]` of a study: what changes by date."""

import numbers
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from campusscreen import limits
from campusscreen.schema import Day, Number, Section, Share, Whole, show
from campusscreen.study.sections import Delay, StayOrUntilRecovered, Test, one_or_by_group
from campusscreen.wording import join


def _people_present(value: object) -> object:
    if isinstance(value, numbers.Real) and 0 < float(value) <= 1:
        raise ValueError(f"expected a number of people, such as 1200, and no share. Found {show(value)}.")
    return value


if TYPE_CHECKING:
    _PeopleByGroup = int | dict[str, int]
else:
    _PeopleByGroup = one_or_by_group(Annotated[Whole, Field(ge=0), BeforeValidator(_people_present)])


class CalendarEntry(Section):
    """What is known to hold from `start` until the day before `stop`. `imports` arrive on the first day."""

    start: Day
    stop: Day | None = None
    tests: Annotated[Number, Field(ge=0)] | None = None
    contact_cut: Share | None = None
    imports: Annotated[Number, Field(gt=0, le=limits.MAX_CAMPUS)] | None = None
    present: _PeopleByGroup | None = None
    isolation_days: StayOrUntilRecovered = None
    delay_days: Delay | None = None
    test: Test = None
    sensitivity: Share | None = None
    specificity: Share | None = None

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        changes = [name for name in CalendarEntry.model_fields if name not in ("start", "stop")]
        if all(getattr(self, name) is None for name in changes):
            raise ValueError(f"nothing changes on this date. Add {join(changes, 'or')}.")
        if self.stop and self.stop <= self.start:
            raise ValueError(f"stop, {self.stop}, is not after start, {self.start}. Correct one of them.")
        return self


DATED_RULES = ("present", "isolation_days", "delay_days", "test", "sensitivity", "specificity")
Calendar = Annotated[tuple[CalendarEntry, ...], Field(max_length=limits.MAX_WEEKS)]
