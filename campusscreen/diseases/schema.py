"""The tables of a disease file, as they are written."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, TypeAdapter

from campusscreen import limits
from campusscreen.diseases.priors import PriorEntry, StatedPrior
from campusscreen.schema import Flag, Name, Number, Section, Share, Whole, show

StageCount = Annotated[Whole, Field(ge=1, le=limits.MAX_STAGES)]
Stay = Annotated[Number, Field(ge=0, le=limits.MAX_ISOLATION_DAYS)]
WeeklyChange = Annotated[Number, Field(gt=0, le=limits.MAX_WEEKLY_CHANGE)]
People = Annotated[Whole, Field(ge=1, le=limits.MAX_CAMPUS)]
Step = Annotated[Number, Field(ge=1 / limits.MAX_STEPS_PER_DAY)]
Movement = Literal["walk", "reverting", "learnt"]
LastWeek = Literal["complete", "auto", "partial"]
NamedTest = Literal["pcr", "rapid"]
_NUMBER: TypeAdapter[float] = TypeAdapter(Annotated[Number, Field(ge=0, allow_inf_nan=False)])
_PRIOR: TypeAdapter[StatedPrior] = TypeAdapter(PriorEntry)


def _figure(value: object) -> float | StatedPrior:
    return (_PRIOR if isinstance(value, dict | list) else _NUMBER).validate_python(value)


def _amount(value: object) -> float | StatedPrior | str:
    return value if isinstance(value, str) else _figure(value)


def _identifier(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,39}", name):
        raise ValueError(
            f"{show(name)} cannot be a name here. Begin with a letter, and use up to 40 letters, digits or _."
        )
    return name


def _by_part(kind: Any) -> Any:
    """Return the type of a value that is given once, or for each equal part of a phase."""
    listed = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
    return Annotated[tuple[kind, ...], Field(min_length=1, max_length=limits.MAX_STAGES), listed]


Figure = Annotated[float | StatedPrior, PlainValidator(_figure)]
Amount = Annotated[float | StatedPrior | str, PlainValidator(_amount)]
Identifier = Annotated[str, AfterValidator(_identifier)]
if TYPE_CHECKING:
    _Amounts = tuple[Amount, ...]
    _Shares = tuple[float, ...]
else:
    _Amounts, _Shares = _by_part(Amount), _by_part(Share)


class PhaseTable(Section):
    days: Amount
    stages: StageCount = 1
    then: Annotated[dict[str, Amount], BeforeValidator(lambda to: {to: 1} if isinstance(to, str) else to)] = Field(
        default_factory=dict
    )
    infectiousness: _Amounts = (0,)


class CampusPhase(PhaseTable):
    positivity: _Amounts = (0,)
    symptoms: Flag = False
    found_after: Annotated[Number, Field(ge=0, lt=1)] = 0
    isolated: Flag = False
    traceable: _Shares = ()
    at_start: Amount | None = None


class CommunityPhase(PhaseTable):
    reported_after: Annotated[Number, Field(gt=0, le=1)] | None = None


class SeriesTable(Section):
    entering: str | None = None
    present: str | None = None
    share: Amount = 1


class Prophylaxis(Section):
    """A dose for traced contacts. What a study or a scenario omits is the disease's."""

    uptake: Share | None = None
    effectiveness: Share | None = None
    within_days: Stay | None = None
    immunises: Share | None = None


class Defaults(Section):
    """Settings of a study, for one that does not state them."""

    outbreak_cases: People | None = None
    isolation_days: Stay | None = None
    exempt_days: Annotated[Number, Field(ge=0, le=limits.MAX_PERIOD_DAYS)] = 90
    quarantine_days: Stay = 10
    exempt_vaccinated: Flag = False
    effectiveness: Share | None = None
    two_dose_effectiveness: Share | None = None
    leaky: Flag = False
    step_days: Step | None = None
    movement: Movement = "reverting"
    weekly_change: WeeklyChange | None = None
    last_week: LastWeek = "auto"
    prophylaxis: Prophylaxis | None = None


class Simplifications(Section):
    tests_the_absent: Flag = False
    rounds_delays: Flag = False
    releases_the_recovered: Flag = False


class DiseaseFile(Section):
    name: Name
    symptoms: Name | None = None
    found: Amount = "seeks_test_share * sensitivity"
    parameters: dict[Identifier, Figure] = Field(default_factory=dict)
    phases: Annotated[dict[Identifier, CampusPhase], Field(min_length=1, max_length=limits.MAX_PHASES)]
    community: Annotated[dict[Identifier, CommunityPhase], Field(max_length=limits.MAX_PHASES)] = Field(
        default_factory=dict
    )
    series: dict[Identifier, SeriesTable] = Field(default_factory=dict)
    tests: dict[NamedTest, dict[Identifier, Figure]] = Field(default_factory=dict)
    defaults: Defaults = Defaults()
    simplifications: Simplifications = Simplifications()
    sources: dict[str, str] = Field(default_factory=dict)
