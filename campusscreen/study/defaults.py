"""Fill in what a study leaves unstated: from its course, preset and test, or from what a saved fit kept."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from campusscreen.errors import InputError
from campusscreen.schema import Section, validate
from campusscreen.study import presets
from campusscreen.study.presets import Belief, TestProfile
from campusscreen.study.settings import PLACES, Settings, as_written

Tables = dict[str, Any]
# Changing one of these asks for the defaults that go with it.
FORM = {"preset", "test", "course", "transmission"}
_EXEMPT_DAYS = 90
_LONG_STEP = 0.5
_ROOM = 1.1
# A study with no data is the textbook case unless it says otherwise.
_NOT_IN_TEXTBOOKS = ("unevenness", "superspreading", "never_tested_exposure")
NEEDS_DETAIL = ("test", "positive_tail_days", "early_share")


def resolve(written: Mapping[str, Any], source: str, has_frame: bool, kept: Tables | None = None) -> Settings:
    """Return checked settings. Whatever is filled in still counts as unstated."""
    stated = validate(Settings, written, source)
    has_data = has_frame or stated.names_data
    if kept is not None:
        return _filled(stated, _differences(kept, unstated_values(stated)), source)
    settings = _filled(stated, {"model": _form(stated, has_data, source)}, source)
    defaults: Tables = {"model": {name: getattr(settings.model, name) for name in ("transmission", "course")}}
    if settings.model.course == "detailed":
        defaults["disease"] = {"stages": dict(_preset(settings).stages)}
        defaults["screening"] = {"exempt_days": _EXEMPT_DAYS}
        settings = _filled(stated, defaults, source)
        step = settings.model.step_days if is_stated(stated, "step_days") else _step(settings, has_data)
        defaults["model"] |= {"step_days": step, "movement": _movement(settings, has_data), "last_week": "auto"}
        defaults["disease"]["stages"] = _stages_that_fit(settings, has_data, step)
        settings = _filled(stated, defaults, source)
    for name, belief in beliefs_of(settings, has_data).items():
        table, key = PLACES[name]
        if name != "r0" and getattr(stated, table) is not None:
            # Many stages, if they are stated, need a longer period than the usual one.
            least = _ROOM * settings.disease.stages_by_period.get(name, 0) * settings.model.step_days
            defaults.setdefault(table, {})[key] = belief.median if belief.median * _ROOM > least else round(least, 6)
    return _filled(stated, defaults, source)


def beliefs_of(settings: Settings, has_data: bool) -> dict[str, Belief]:
    """Return the priors that the literature gives, for whatever the study does not state."""
    if settings.model.course == "paper":
        found = _preset(settings).beliefs if settings.disease.preset else {}
        beliefs = {name: belief for name, belief in found.items() if name not in (*NEEDS_DETAIL, "superspreading")}
    else:
        test, disease = profile_of(settings).beliefs, _preset(settings).beliefs
        # A preset knows how long PCR stays positive, and nothing of other tests.
        beliefs = {**presets.BEHAVIOUR, **test, **disease, **({} if settings.screening.test in (None, "pcr") else test)}
        if isinstance(settings.screening.test, tuple) and "positive_tail_days" not in test:
            beliefs.pop("positive_tail_days", None)
    left_out = ("r0",) if has_data else _NOT_IN_TEXTBOOKS
    return {name: belief for name, belief in beliefs.items() if name not in left_out and not is_stated(settings, name)}


def profile_of(settings: Settings, test: Any = None) -> TestProfile:
    """Return the profile of this test, or of the study's own."""
    test, disease = test or settings.screening.test, settings.disease
    if not isinstance(test, tuple):
        return presets.TESTS[test]
    latent, infectious = (
        getattr(disease, name) if is_stated(settings, name) else _preset(settings).beliefs[name].median
        for name in ("latent_days", "asymptomatic_days")
    )
    return presets.profile_of_curve(test, latent, disease.stages.latent, infectious)


def is_stated(settings: Settings, name: str) -> bool:
    table, key = PLACES[name]
    section = getattr(settings, table)
    return section is not None and key in section.model_fields_set and getattr(section, key) is not None


def stated_form(settings: Settings) -> dict[str, Any]:
    return {name: getattr(getattr(settings, PLACES[name][0]), name) for name in FORM if is_stated(settings, name)}


def unstated_values(value: Any) -> Tables:
    """Return, as JSON's tables, the value of every setting that was not stated. The data's layout is left out."""
    if isinstance(value, Mapping):
        return {name: unstated_values(item) for name, item in value.items()}
    return {
        name: unstated_values(item) if _is_table(item) else to_jsonable_python(item)
        for name, item in value
        if name not in ("data", "prior") and (_is_table(item) or name not in value.model_fields_set)
    }


def _is_table(value: Any) -> bool:
    return isinstance(value, Section) or (isinstance(value, Mapping) and any(map(_is_table, value.values())))


def _preset(settings: Settings) -> presets.Preset:
    return presets.PRESETS[settings.disease.preset] if settings.disease.preset else presets.ANY_COVID


def _form(stated: Settings, has_data: bool, source: str) -> Tables:
    model = stated.model
    detail = [name for name in NEEDS_DETAIL if is_stated(stated, name) or name in stated.prior]
    if detail and is_stated(stated, "course") and model.course == "paper":
        raise InputError(f'{source}: the paper\'s course has no {detail[0]}. Drop that, or set course = "detailed".')
    transmission = model.transmission if has_data or is_stated(stated, "transmission") else "constant"
    detailed = detail or stated.disease.preset or (has_data and transmission == "varying")
    return {"transmission": transmission, "course": "detailed" if detailed else "paper"}


def _movement(settings: Settings, has_data: bool) -> str:
    is_covid = (settings.disease.preset or "covid").startswith("covid")
    return "learnt" if has_data and is_covid else "walk"


def _shortest_periods(settings: Settings, has_data: bool) -> dict[str, float]:
    ranges: dict[str, Any] = {**beliefs_of(settings, has_data), **settings.prior}
    periods = settings.disease.stages_by_period
    return {
        name: ranges[name].low * (1 - 1e-6) if name in ranges else getattr(settings.disease, name) for name in periods
    }


def _stages_that_fit(settings: Settings, has_data: bool, step: float) -> dict[str, int]:
    """Return the usual stages, or fewer where a period is so short that each would be shorter than a step."""
    pairs = zip(settings.disease.stages, _shortest_periods(settings, has_data).values(), strict=True)
    return {name: max(min(usual, int(days / step + 1e-9)), 1) for (name, usual), days in pairs}


def _step(settings: Settings, has_data: bool) -> float:
    """Return half a day, which halves the work, unless a stage of the preset's, or a stated one, is shorter."""
    preset, stages = _preset(settings), settings.disease.stages_by_period
    usual = [preset.beliefs[name].low / count for name, count in zip(stages, preset.stages.values(), strict=True)]
    stated = [days / stages[name] for name, days in _shortest_periods(settings, has_data).items()]
    return _LONG_STEP if min(*usual, *stated) > _LONG_STEP else _LONG_STEP / 2


def _differences(kept: Tables, present: Tables) -> Tables:
    """Return the kept values of the settings that are still unstated, where they are not today's defaults."""
    found = {}
    for name, value in kept.items():
        if isinstance(value, dict) and isinstance(present.get(name), dict):
            if within := _differences(value, present[name]):
                found[name] = within
        elif name in present and value != present[name] and not isinstance(value, dict | None):
            found[name] = value
    return found


def _filled(stated: Settings, defaults: Tables, source: str) -> Settings:
    return _marked_like(validate(Settings, _merged(defaults, as_written(stated)), source), stated)


def _merged(defaults: Tables, written: Tables) -> Tables:
    tables = (name for name in defaults.keys() & written.keys() if isinstance(defaults[name], dict))
    return {**defaults, **written, **{name: _merged(defaults[name], written[name]) for name in tables}}


def _marked_like(filled: Any, stated: Any) -> Any:
    if isinstance(filled, dict):
        return {name: _marked_like(item, stated[name]) for name, item in filled.items()}
    if not isinstance(filled, BaseModel):
        return filled
    values = {name: _marked_like(item, getattr(stated, name)) for name, item in filled}
    return filled.model_construct(set(stated.model_fields_set), **values)
