"""A whole study file, and the changes that can be made to one by name."""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Annotated, Any

from pydantic import Field, field_validator
from pydantic_core import to_jsonable_python

from campusscreen import limits
from campusscreen.diseases.catalogue import read_preset
from campusscreen.diseases.families import is_frozen, spelt_out
from campusscreen.diseases.priors import PriorEntry, StatedPrior
from campusscreen.diseases.schema import Prophylaxis
from campusscreen.errors import InputError, suggest
from campusscreen.reading import UNFITTED_KEYS, DataSettings
from campusscreen.reading.limits import FIRST_YEAR, LAST_YEAR
from campusscreen.schema import Day, Name, Section, Whole
from campusscreen.study.calendar import Calendar
from campusscreen.study.carried import Carried
from campusscreen.study.covariates import Covariates
from campusscreen.study.plan_options import PlanOptions
from campusscreen.study.policy import BUILT_IN, Policy
from campusscreen.study.sections import (
    Campus,
    Community,
    Costs,
    Disease,
    Model,
    Reporting,
    Screening,
    Tracing,
    Vaccination,
)

FORMAT = 1


class Settings(Section):
    format: Whole = FORMAT
    name: Name | None = None
    notes: tuple[Annotated[str, Field(max_length=2000)], ...] = ()
    start: Day | None = None
    weeks: Annotated[Whole, Field(ge=1, le=limits.MAX_WEEKS)] | None = None
    campus: Campus
    community: Community | None = None
    disease: Disease = Disease()
    vaccination: Vaccination | None = None
    screening: Screening = Screening()
    tracing: Tracing | None = None
    prophylaxis: Prophylaxis | None = None
    calendar: Calendar = ()
    data: DataSettings = DataSettings()
    model: Model = Model()
    reporting: Reporting | None = None
    covariates: Covariates = Field(default_factory=dict)
    prior: dict[str, PriorEntry] = Field(default_factory=dict)
    carried: Carried | None = None
    scenarios: Annotated[dict[Name, Policy], Field(max_length=limits.MAX_SCENARIOS)] = Field(default_factory=dict)
    costs: Costs | None = None
    plan: PlanOptions = PlanOptions()

    @property
    def names_data(self) -> bool:
        """Whether there are counts to read. Without any, a study must say which weeks it is about."""
        return "data" in self.model_fields_set or not (self.start and self.weeks)

    @property
    def index_reported(self) -> date | None:
        """The day on which the index case is isolated: unless stated, the day after its onset, or a later `start`."""
        onset = self.campus.index_onset
        return onset and (self.campus.index_reported or max(onset + timedelta(1), self.start or onset))

    @field_validator("start")
    @classmethod
    def _is_of_our_times(cls, start: date | None) -> date | None:
        if start and not FIRST_YEAR <= start.year <= LAST_YEAR:
            raise ValueError(f"expected a year from {FIRST_YEAR} to {LAST_YEAR}, found {start}.")
        return start

    @field_validator("scenarios")
    @classmethod
    def _leaves_built_in_names(cls, scenarios: dict[str, Policy]) -> dict[str, Policy]:
        for name in BUILT_IN.keys() & scenarios.keys():
            raise ValueError(f'"{name}" always exists and cannot be redefined. Give your scenario another name.')
        return scenarios


def as_written(value: Any) -> Any:
    """Return settings as a study file would hold them: plain tables and lists, and only what was stated."""
    if isinstance(value, StatedPrior):
        return value.written()
    if is_frozen(value):
        return spelt_out(value)
    if hasattr(value, "dropna") and value.ndim == 1 and value.index.is_unique:  # a pandas Series
        value = value.dropna().astype(float, errors="ignore").to_dict()
    if isinstance(value, Section):
        value = {name: item for name, item in value if name in value.model_fields_set and item is not None}
    if isinstance(value, Mapping):
        return {_as_key(name): as_written(item) for name, item in value.items()}
    return [as_written(item) for item in value] if isinstance(value, tuple) else value


def _as_key(key: Any) -> Any:
    return f"{key:%Y-%m-%d}" if isinstance(key, date) else key


def as_json(value: Any) -> Any:
    """Return settings, which may have come from Python in any kind of list, as JSON would hold them."""
    return to_jsonable_python(
        as_written(value), fallback=lambda other: other.tolist() if hasattr(other, "tolist") else list(other)
    )


_SECTIONS: dict[str, type[Section]] = {
    "campus": Campus,
    "community": Community,
    "disease": Disease,
    "screening": Screening,
    "model": Model,
}
# Where each setting is, by the name that `Study.replace` and `--set` know it by.
PLACES: dict[str, tuple[str, ...]] = {
    **{name: (name,) for name in Settings.model_fields if name != "format"},
    **{
        name: (section, name)
        for section, kind in _SECTIONS.items()
        for name in kind.model_fields
        if name not in ("population", "immune_share", "definition", "parameters")
    },
    **{name: ("tracing", name) for name in Tracing.model_fields if name != "delay_days"},
    "tracing_delay_days": ("tracing", "delay_days"),
    **{f"{side}_population": (side, "population") for side in ("campus", "community")},
    **{f"immune_{side}": (side, "immune_share") for side in ("campus", "community")},
    **{name: ("data", name) for name in UNFITTED_KEYS},
}


def is_stated(settings: Settings, name: str) -> bool:
    if name not in PLACES:
        return name in settings.disease.parameters
    table, key = PLACES[name]
    section = getattr(settings, table)
    return section is not None and key in section.model_fields_set and getattr(section, key) is not None


def with_changes(settings: Settings, changes: Mapping[str, Any], source: str) -> dict[str, Any]:
    """Return the settings as written, with changes by name. Tables are merged, and `None` removes an entry."""
    written, own = as_written(settings), read_preset(settings.disease.definition).figures
    places = {name: ("disease", "parameters", name) for name in own} | PLACES
    for name in changes:
        if name not in places:
            raise InputError(f'{source}: there is no setting "{name}". {suggest(name, places)}')
        # Stating a value fixes it.
        for key in [key for key in written.get("prior", {}) if key.partition("[")[0] == name]:
            del written["prior"][key]
    for name, value in changes.items():
        # The name is both a table's, and a setting's of [model].
        *table, key = (name,) if name == "reporting" and isinstance(value, Mapping | Section) else places[name]
        if len(table) > 1:
            key, value = table.pop(), {key: value}
            written.setdefault("disease", {}).setdefault(key, {})
        if name in ("campus", "community") and not isinstance(value, Mapping | Section | None):
            value = {"population": value}
        if value is not None or not table or table[0] in written:
            _merge(written.setdefault(table[0], {}) if table else written, key, as_written(value))
    return written


def _merge(table: dict[str, Any], key: str, value: Any) -> None:
    if value is None:
        table.pop(key, None)
    elif isinstance(value, dict) and value and isinstance(table.get(key), dict) and key not in ("groups", "carried"):
        for name, item in value.items():
            # A scenario, a prior or a covariate is replaced whole.
            if key in ("scenarios", "prior", "delay_days", "covariates"):
                table[key].pop(name, None)
            _merge(table[key], name, item)
    else:
        table[key] = value
