"""Fill in what a study leaves unstated: from its disease file, or from what a saved fit kept."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from campusscreen.diseases.catalogue import BUNDLED, PAPER, USUAL, in_papers_form, read_preset, text_of
from campusscreen.diseases.preset import ends, middle
from campusscreen.diseases.priors import StatedPrior
from campusscreen.errors import InputError
from campusscreen.reading import DataSettings
from campusscreen.schema import Section, validate
from campusscreen.study.disease import Infection
from campusscreen.study.sections import Disease
from campusscreen.study.settings import PLACES, Settings, as_written, is_stated

Tables = dict[str, Any]
# Changing one of these asks for the defaults that go with it.
FORM = {"preset", "test", "course"}
# These are None until they are stated.
_LEFT_TO_THE_PRIOR = ("r0", "outside_rate", "reach", "contacts_per_case")
_WITHOUT_DEFAULTS = ("data", "reporting", "prior", "carried", "covariates")
_LONGEST_STEP = 0.5
_ROOM = 1.1


def resolve(
    written: Mapping[str, Any], source: str, folder: Path | None, kept: Tables | None = None, definition: str = ""
) -> Settings:
    """Return checked settings. Whatever is filled in still counts as unstated.

    A disease file is sought in `folder`, unless its `definition` is at hand.
    """
    stated, kept = validate(Settings, _with_own_series(_with_own_parameters(written)), source), kept or {}
    course = _course(stated, kept, source)
    name = stated.disease.preset or (PAPER if course == "paper" else USUAL)
    text = (
        kept.get("disease", {}).get("definition") or definition or text_of(name, folder, f"{source}, [disease] preset")
    )
    text = in_papers_form(text) if course == "paper" else text
    defaults: Tables = {"disease": {"definition": text}, "model": {"course": course}}
    infection = Infection(_filled(stated, defaults, source))
    infection.refuse_unused(source)
    step = stated.model.step_days if is_stated(stated, "step_days") else _step(infection)
    defaults["disease"]["stages"] = _stages_that_fit(infection, step)
    infection = Infection(_filled(stated, defaults, source))
    usual = (
        read_preset(text).file.defaults.model_dump(exclude_none=True, exclude={"prophylaxis"})
        | _figures(infection, step)
        | {"step_days": step}
    )
    if "outbreak_cases" in usual:
        usual["outbreak_cases"] = min(usual["outbreak_cases"], stated.campus.population)
    for name in usual.keys() & PLACES.keys() - {*_LEFT_TO_THE_PRIOR}:
        table, key = PLACES[name]
        if getattr(stated, table) is not None:
            defaults.setdefault(table, {})[key] = usual[name]
    return _filled(stated, _overridden(defaults, kept, unstated_values(stated)), source)


def stated_form(settings: Settings) -> dict[str, Any]:
    return {name: getattr(getattr(settings, PLACES[name][0]), name) for name in FORM if is_stated(settings, name)}


def unstated_values(value: Any) -> Tables:
    """Return, as JSON's tables, the value of every setting that was not stated. The data's layout is left out."""
    if isinstance(value, Mapping):
        return {name: unstated_values(item) for name, item in value.items()}
    return {
        name: unstated_values(item) if _is_table(item) else to_jsonable_python(item)
        for name, item in value
        if name not in _WITHOUT_DEFAULTS and (_is_table(item) or name not in value.model_fields_set)
    }


def _is_table(value: Any) -> bool:
    return isinstance(value, Section) or (isinstance(value, Mapping) and any(map(_is_table, value.values())))


def _with_own_parameters(written: Mapping[str, Any]) -> Mapping[str, Any]:
    """Gather the numbers under [disease] that are no setting, since its file may have parameters of those names."""
    table = written.get("disease")
    if not isinstance(table, dict) or not isinstance(table.get("parameters", {}), dict):
        return written
    others = table.keys() - {*Disease.model_fields, *PLACES, "population", "immune_share"}
    if not (own := {name: table[name] for name in others if isinstance(table[name], int | float)}):
        return written
    rest = {name: value for name, value in table.items() if name not in own}
    return {**written, "disease": rest | {"parameters": table.get("parameters", {}) | own}}


def _with_own_series(written: Mapping[str, Any]) -> Mapping[str, Any]:
    """Gather the keys of [data] and its groups that are no setting, since a disease file may have such series."""

    def gathered(table: Any) -> Any:
        if not isinstance(table, dict) or not isinstance(table.get("own", {}), dict):
            return table
        others = table.keys() - DataSettings.model_fields.keys()
        own = {name: table[name] for name in others if isinstance(table[name], str | list | dict)}
        rest = {name: value for name, value in table.items() if name not in own}
        if isinstance(groups := rest.get("groups"), dict):
            rest["groups"] = {name: gathered(group) for name, group in groups.items()}
        return rest | ({"own": table.get("own", {}) | own} if own else {})

    disease = written.get("disease")
    is_own = isinstance(disease, dict) and disease.get("preset") not in (None, *BUNDLED) and "data" in written
    return {**written, "data": gathered(written["data"])} if is_own else written


def _course(stated: Settings, kept: Tables, source: str) -> str:
    model, preset = stated.model, stated.disease.preset
    if is_stated(stated, "course"):
        if preset == PAPER and model.course != "paper":
            raise InputError(f'{source}: preset = "paper" and course = "{model.course}" disagree. Drop one of them.')
        return model.course
    # A study with the paper's transmission and its reporting, and no disease of its own, is of the paper's model.
    is_papers = preset == PAPER or (not preset and (model.transmission, model.reporting) == ("constant", "poisson"))
    return kept.get("model", {}).get("course") or ("paper" if is_papers else "detailed")


def _figures(infection: Infection, step: float) -> dict[str, float]:
    """Return the typical value of each unstated figure. Companion models read the periods, so all of them get one."""
    values = {name: middle(figure) for name, figure in infection.unstated.items()}
    for period in infection.periods:
        # Many stages, if they are stated, need a longer period than the usual one.
        least = _ROOM * period.stages * step / period.days.scale
        is_uncertain = isinstance(infection.unstated.get(period.parameter), StatedPrior)
        if is_uncertain and values[period.parameter] * _ROOM <= least:
            values[period.parameter] = round(least, 6)
    implied = infection.implied
    periods = {name: getattr(implied, name) for name in ("latent_days", "presymptomatic_days", "symptomatic_days")}
    periods |= dict.fromkeys(("asymptomatic_days", "community_infectious_days"), implied.infectious_days)
    lacking = {name: max(step, days) for name, days in periods.items()}
    lacking["symptomatic_share"] = min(implied.symptomatic_share, 1)
    return values | {name: value for name, value in lacking.items() if name not in infection.preset.figures}


def _stages_that_fit(infection: Infection, step: float) -> dict[str, int]:
    """Return the file's stages. A period that it is unsure of has fewer, if each would be shorter than a step."""
    return {
        name: max(min(period.stages, int(infection.shortest(period) / step + 1e-9)), 1)
        if isinstance(infection.preset.figures[period.parameter], StatedPrior)
        else period.stages
        for name, period in infection.adjustable.items()
    }


def _step(infection: Infection) -> float:
    """Return the step that suits the file, halved once more if the study has made a stage shorter than that."""
    preset = infection.preset
    step, periods = preset.file.defaults.step_days or _LONGEST_STEP, (*preset.campus, *preset.community)
    while step > min(ends(preset.figures[one.parameter])[0] * one.days.scale / one.stages for one in periods) > 0.002:
        step /= 2
    return step if all(infection.shortest(one) / one.stages >= step for one in infection.periods) else step / 2


def _overridden(defaults: Tables, kept: Tables, present: Tables) -> Tables:
    """Return the defaults, with the kept values of the settings that are still unstated."""
    found = dict(defaults)
    for name, value in kept.items():
        if isinstance(value, dict) and isinstance(present.get(name), dict):
            if within := _overridden(found.pop(name, {}), value, present[name]):
                found[name] = within
        elif name in present and not isinstance(value, dict):
            found.pop(name, None)
            if value is not None and value != present[name]:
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
