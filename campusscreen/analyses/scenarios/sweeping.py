"""Compare every combination of some settings."""

import itertools
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from campusscreen import limits
from campusscreen.analyses.fits.result import FitResult, require_fit
from campusscreen.analyses.scenarios.comparison import PROJECTED, Comparison, comparison_for
from campusscreen.cluster import spread
from campusscreen.errors import CampusscreenWarning, InputError
from campusscreen.progress import showing_progress
from campusscreen.schema import show, validate
from campusscreen.study.policy import Policy
from campusscreen.wording import count_of

_AT_ONCE = 24
# A setting's keys, from the outermost table in.
Keys = tuple[str, ...]


def sweep(
    fit: FitResult,
    seed: int | None = None,
    *,
    baseline: str = "none",
    ahead: int | None = None,
    max_infections: float | None = None,
    max_beds: float | None = None,
    client: Any = None,
    progress: bool = True,
    **settings: Any,
) -> pd.DataFrame:
    """Rerun the fitted term under every combination of some settings, with the same draws and the same noise.

    Args:
        fit: From `fit` or `load_fit`.
        seed: As in `compare`.
        baseline: "none", "actual" or one of the study's scenarios, against which infections are averted.
        ahead: Run this many coming weeks, as in `compare`.
        max_infections: Add the chance that campus infections pass this cap.
        max_beds: Add the chance that isolation beds pass this cap.
        client: A Dask client to spread the combinations over. The table is the same without one.
        progress: Show progress on standard error.
        **settings: Those of `Policy`, each a list of values to try, or one value for all. A table has its lists
            inside, as in `tracing={"reach": [0.3, 0.6]}`, whose column is `tracing.reach`.

    Returns:
        A row for each combination: its settings, and then the columns of `compare`. If `isolation_days` is a setting,
        the outcome of that name becomes `total_isolation_days`.
    """
    require_fit(fit)
    choices = dict(_choices(settings, ()))
    if not choices:
        raise InputError("sweep: there is nothing to vary. Give lists of values, as in participation=[0.3, 0.6, 0.9].")
    if (count := math.prod(map(len, choices.values()))) > limits.MAX_SWEPT:
        raise InputError(f"sweep: that is {count:,} combinations, and the limit is {limits.MAX_SWEPT:,}. List fewer.")
    rows = [dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values())]
    policies = {_name_of(row): validate(Policy, _nested(row), "sweep") for row in rows}
    stated = {name: policy for name, policy in fit.study.scenarios.items() if name == baseline}
    whole = comparison_for(
        fit, stated | policies, seed, baseline, ahead, max_infections=max_infections, max_beds=max_beds
    )
    names, parts = list(policies), {}
    tasks = [(whole.of_only(names[first : first + _AT_ONCE]),) for first in range(0, count, _AT_ONCE)]
    with showing_progress(progress) as shown:
        report = shown(f"Comparing {count_of(count, 'combination')}")
        for index, part in spread(client, _compared, tasks):
            parts[index] = part
            report(len(parts) / len(tasks))
    tables, moved = zip(*(parts[index] for index in range(len(tasks))), strict=True)
    for remark in (*fit.record.faults, *whole.remarks_given(list(dict.fromkeys(itertools.chain(*moved))))):
        warnings.warn(remark, CampusscreenWarning, stacklevel=2)
    outcomes = pd.concat(tables).loc[names].reset_index(drop=True)
    if "isolation_days" in settings:
        outcomes.columns = outcomes.columns.str.replace(f"^({PROJECTED})?(isolation_days)", r"\1total_\2", regex=True)
    return pd.DataFrame({".".join(keys): [row[keys] for row in rows] for keys in choices}).join(outcomes)


def _compared(comparison: Comparison) -> tuple[pd.DataFrame, list[str]]:
    own = comparison.of_only(comparison.policies)  # so that its runs go when it does
    return own.table, own.off_the_steps


def _choices(table: Mapping[Any, Any], within: Keys) -> Iterator[tuple[Keys, list[Any]]]:
    for name, given in table.items():
        keys = (*within, str(name))
        if isinstance(given, Mapping) and given:
            yield from _choices(given, keys)
            continue
        given = given.tolist() if hasattr(given, "tolist") else given
        is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        values = list(itertools.islice(given, limits.MAX_SWEPT + 1)) if is_list else [given]
        if not values or len(set(map(repr, values))) < len(values):
            raise InputError(f"sweep, {'.'.join(keys)}: expected one value or more, each once, found {show(values)}.")
        yield keys, values


def _nested(row: Mapping[Keys, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for (*outer, name), value in row.items():
        table = found
        for key in outer:
            table = table.setdefault(key, {})
        table[name] = value
    return found


def _name_of(row: Mapping[Keys, Any]) -> str:
    return ", ".join(f"{'.'.join(keys)}={value!r}" for keys, value in row.items())
