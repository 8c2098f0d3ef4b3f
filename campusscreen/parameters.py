"""Parameters that a user gives, checked and shaped for the simulator."""

import numbers
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np

from campusscreen.errors import InputError, suggest
from campusscreen.schema import show
from campusscreen.study.priors import CORE, QUANTITIES, allowed_range, fixed_values
from campusscreen.study.study import Study
from simulator.hybrid.model import WEEKLY_PARAMETERS

_DATED = re.compile(r"(\w+)\[(.*)\]")


def shape_parameters(study: Study, given: Any) -> tuple[dict[str, Any], int | None]:
    """Return the simulator's parameters, and the number of rows if they came as a DataFrame."""
    rows = len(given) if hasattr(given, "columns") else None
    if not hasattr(given, "items"):
        raise InputError(f"parameters: expected a mapping of numbers or a DataFrame, found {show(given)}.")
    if rows is not None and (rows == 0 or given.columns.has_duplicates):
        raise InputError("parameters: the DataFrame needs at least one row, and each column only once.")
    parameters: dict[str, Any] = fixed_values(study)
    dated: dict[str, dict[str, np.ndarray]] = {}
    for key, value in given.items():
        name, day = match.groups() if (match := _DATED.fullmatch(str(key))) else (str(key), None)
        if name not in QUANTITIES:
            raise InputError(f'parameters: there is no "{name}". {suggest(name, QUANTITIES)}')
        values = _checked(study, name, str(key), value)
        if day is not None and (rows or values.ndim == 0):
            dated.setdefault(name, {})[day] = values
        elif rows or values.ndim == 0:
            parameters[name] = values
        elif day is None and len(_dates_of(study, name)) == values.size == len(values):
            parameters[name] = values[None]
        else:
            by_date = f", or a list of {count}" if (count := len(_dates_of(study, name))) and day is None else ""
            raise InputError(f"parameters, {key}: expected one number{by_date}. For a value per run, give a DataFrame.")
    for name, by_date_given in dated.items():
        parameters[name] = _join_dated(study, name, by_date_given, parameters.get(name))
    if "imports" in parameters and not study.import_dates:
        raise InputError("parameters, imports: the study has no import_dates under [campus] within its weeks.")
    missing = [name for name in (*CORE, *["imports"] * bool(study.import_dates)) if name not in parameters]
    if missing:
        raise InputError(
            f"parameters: no value for {', '.join(missing)}. Give each one, as in --set {missing[0]}=0.01."
        )
    return parameters, rows


def _dates_of(study: Study, name: str) -> tuple[date, ...]:
    return study.week_starts if name in WEEKLY_PARAMETERS else study.import_dates if name == "imports" else ()


def _checked(study: Study, name: str, key: str, value: Any) -> np.ndarray:
    try:
        values = np.asarray(float(value) if isinstance(value, numbers.Real) and not isinstance(value, bool) else value)
    except (ValueError, OverflowError):
        values = np.asarray(None)
    if values.dtype.kind not in "iuf":
        raise InputError(f"parameters, {key}: expected numbers, found {show(value)}.")
    least, most = allowed_range(name, study)
    wrong = np.flatnonzero(~((values >= least * (1 - 1e-9)) & (values <= most)))
    if len(wrong):
        row = f" in row {wrong[0] + 1}" if values.ndim else ""
        step = " Shorter periods need a shorter step_days." if 0 < values.flat[wrong[0]] < least else ""
        raise InputError(
            f"parameters, {key}: expected {least:g} to {most:g}, found {values.flat[wrong[0]]:g}{row}.{step}"
        )
    return values


def _join_dated(study: Study, name: str, given: Mapping[str, np.ndarray], otherwise: np.ndarray | None) -> np.ndarray:
    days = [str(day) for day in _dates_of(study, name)]
    for day in given.keys() - set(days):
        known = f"Its dates are {', '.join(days)}." if days else "It takes one value."
        raise InputError(f"parameters, {name}[{day}]: {name} has no such date. {known}")
    columns = []
    for index, day in enumerate(days):
        if day in given:
            columns.append(given[day])
        elif otherwise is None:
            raise InputError(f"parameters: no value for {name}[{day}]. Give every date, or {name} for the rest.")
        else:
            columns.append(otherwise[:, index] if otherwise.ndim == 2 else otherwise)
    return np.column_stack(np.broadcast_arrays(*(np.atleast_1d(column) for column in columns)))
