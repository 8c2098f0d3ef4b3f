"""Parameters that a user gives, checked and shaped for the simulator."""

import numbers
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from campusscreen.errors import InputError, suggest
from campusscreen.limits import ROUNDING_ERROR
from campusscreen.model.parameters import ONLY_WITH_A_PRIOR
from campusscreen.model.study import Study
from campusscreen.schema import show
from simulator.hybrid.quantities import of_group, split_group

_LABELLED = re.compile(r"(\w+)\[(.*)\]")


def shape_parameters(study: Study, given: Any) -> tuple[dict[str, Any], int | None]:
    """Return the simulator's parameters, and the number of rows if they came as a DataFrame."""
    rows = len(given) if hasattr(given, "columns") else None
    if not hasattr(given, "items"):
        raise InputError(f"parameters: expected a mapping of numbers or a DataFrame, found {show(given)}.")
    if rows is not None and (rows == 0 or given.columns.has_duplicates):
        raise InputError("parameters: the DataFrame needs at least one row, and each column only once.")
    stated: dict[str, Any] = {}
    dated: dict[str, dict[str, np.ndarray]] = {}
    for label, value in given.items():
        name, key, day = _understand(study, str(label))
        values = _checked(study, name, str(label), value)
        if day is not None and (rows or values.ndim == 0):
            dated.setdefault(key, {})[day] = values
        elif rows or values.ndim == 0:
            stated[key] = values
        elif day is None and len(_dates_of(study, name)) == values.size == len(values):
            stated[key] = values[None]
        else:
            by_date = f", or a list of {count}" if (count := len(_dates_of(study, name))) and day is None else ""
            raise InputError(
                f"parameters, {label}: expected one number{by_date}. For a value per run, give a DataFrame."
            )
    for key, by_day in dated.items():
        stated[key] = _join_dated(study, key, by_day, stated.get(key, stated.get(split_group(key)[0])))
    if "imports" in stated and not study.import_dates:
        raise InputError("parameters, imports: the study has no import_dates under [campus] within its weeks.")
    names = {split_group(key)[0] for key in stated}
    if {"r0", "beta_campus"} <= names:
        raise InputError("parameters: r0 and beta_campus say the same thing in two ways. Give one of them.")
    overridden = (names & stated.keys()) | ({"r0"} if "beta_campus" in names else set())
    defaults = {key: value for key, value in study.specification.fixed.items() if split_group(key)[0] not in overridden}
    parameters = study.specification.with_rates(defaults | stated)
    needed = {*study.structure.parameters, *(["imports"] if study.import_dates else [])}
    lacking = {split_group(key)[0] for key in needed if not {key, split_group(key)[0]} & parameters.keys()}
    if missing := [name for name in study.priors.table if name in lacking]:
        raise InputError(
            f"parameters: no value for {', '.join(missing)}. Give each one, as in --set {missing[0]}=0.01."
        )
    return parameters, rows


def is_switched_off(study: Study, name: str) -> bool:
    """Return whether a parameter belongs to a mechanism that the study's model leaves out."""
    optional = (
        "unevenness",
        "superspreading",
        "never_tested_exposure",
        "positive_tail_days",
        "early_share",
        "asymptomatic_infectiousness",
        "waning_days",
        *ONLY_WITH_A_PRIOR,
    )
    return name in optional and name not in {*study.structure.parameters, *study.full_prior.components}


def _understand(study: Study, label: str) -> tuple[str, str, str | None]:
    """Return the name, the name with any group, and any date of a label such as `beta_campus[staff, 2020-09-14]`."""
    name, inside = match.groups() if (match := _LABELLED.fullmatch(label)) else (label, None)
    if name not in study.priors.table:
        raise InputError(f'parameters: there is no "{name}". {suggest(name, study.priors.table)}')
    if is_switched_off(study, name):
        raise InputError(
            f"parameters, {name}: the study's model leaves this out. Set it in the study, or give it a prior there."
        )
    if inside is None:
        return name, name, None
    group, _, day = (part.strip() for part in inside.partition(","))
    groups = study.settings.covariates if name == "effect" else (*study.campus.groups, "community")
    if study.priors.table[name].by_group and group in groups:
        return name, of_group(name, group), day or None
    return name, name, inside


def _dates_of(study: Study, name: str) -> tuple[date, ...]:
    return study.week_starts if study.priors.table[name].by_week else study.import_dates if name == "imports" else ()


def _checked(study: Study, name: str, key: str, value: Any) -> np.ndarray:
    try:
        values = np.asarray(float(value) if isinstance(value, numbers.Real) and not isinstance(value, bool) else value)
    except (ValueError, OverflowError):
        values = np.asarray(None)
    if values.dtype.kind not in "iuf":
        raise InputError(f"parameters, {key}: expected numbers, found {show(value)}.")
    least, most = study.priors.allowed_range(name)
    wrong = np.flatnonzero(~((values >= least * (1 - ROUNDING_ERROR)) & (values <= most * (1 + ROUNDING_ERROR))))
    if len(wrong):
        row = f" in row {wrong[0] + 1}" if values.ndim else ""
        step = " Shorter periods need a shorter step_days." if 0 < values.flat[wrong[0]] < least else ""
        raise InputError(
            f"parameters, {key}: expected {least:g} to {most:g}, found {values.flat[wrong[0]]:g}{row}.{step}"
        )
    return np.minimum(values, most)


def _join_dated(study: Study, name: str, given: Mapping[str, np.ndarray], otherwise: np.ndarray | None) -> np.ndarray:
    days = [str(day) for day in _dates_of(study, split_group(name)[0])]
    for day in given.keys() - set(days):
        known = f"Its dates are {', '.join(days)}." if days else "It takes one value."
        raise InputError(f"parameters, {name}[{day}]: {name} has no such date or group. {known}")
    columns = []
    for index, day in enumerate(days):
        if day in given:
            columns.append(given[day])
        elif otherwise is None:
            raise InputError(f"parameters: no value for {name}[{day}]. Give every date, or {name} for the rest.")
        else:
            columns.append(otherwise[:, index] if otherwise.ndim == 2 else otherwise)
    return np.column_stack(np.broadcast_arrays(*(np.atleast_1d(column) for column in columns)))
