"""Open a saved fit's study again, as its files now stand, and make sure that it is the same study."""

import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from campusscreen.diseases.catalogue import BUNDLED
from campusscreen.errors import InputError
from campusscreen.model.loading import checked_until, find_study, with_populations
from campusscreen.model.series import CASE_SERIES
from campusscreen.model.study import Kept, Study
from campusscreen.reading import UNFITTED_KEYS, is_table
from campusscreen.study.defaults import resolve, stated_form
from campusscreen.study.files import read_toml
from campusscreen.study.rows import by_day, campus_by_day
from campusscreen.study.sections import COMMUNITY
from campusscreen.study.settings import as_json, with_changes
from campusscreen.study.stated import Origin, Recipe
from campusscreen.wording import join

# A count that moves by no more than this share of itself has only been revised.
_SMALL_REVISION, _LARGE_REVISION = 0.1, 0.3


def read_again(earlier: Study, source: str | None, until: str | None) -> Study:
    """Return the study from where it was or from `source`, under the defaults that it was fitted with."""
    recipe, how = earlier.recipe, "campusscreen update DIR FILE"
    if source is not None:
        places = [find_study(Path(source))]
    elif recipe is None:
        raise InputError(f"This fit does not record where its data came from. Name the study or the table: {how}")
    else:
        places = recipe.places or [Path(recipe.path)]
    if not os.path.lexists(places[0]):
        raise InputError(f"{places[0]} is no longer there. Give its new place after the folder: {how}")
    refusals = []
    for path in places:
        study = _reopened(earlier, path.absolute(), until, is_named=source is not None)
        is_guess = source is None and recipe is not None and os.path.normpath(path) != os.path.normpath(recipe.path)
        if not (reason := _difference(earlier, study, is_guess, source is not None)):
            return study
        refusals.append(f'{path} is not the study of this fit, "{earlier.name}": {reason}.')
    raise InputError(
        f"{' '.join(refusals)} Nothing was changed. Name the fit's own study after the folder ({how}), or fit this one "
        "with `campusscreen run`."
    )


def _reopened(earlier: Study, path: Path, until: str | None, is_named: bool) -> Study:
    recipe, label, bare = earlier.recipe or Recipe(""), str(path), is_table(path)
    # A table says nothing but the counts, so the rest is as the fit had it.
    opened = dict(recipe.written or _as_fitted(earlier, recipe)) if bare else read_toml(path, label)
    own = earlier.disease.definition if bare and earlier.disease.preset not in (None, *BUNDLED) else ""
    read = partial(resolve, source=label, folder=path.parent, definition=own)
    settings = as_opened = read(with_populations(opened, recipe.campus, recipe.community))
    for changes in recipe.changes:
        named = {name: value for name, value in changes.items() if name != "format"}
        settings = read(with_changes(settings, named, label))
    written = as_json(settings)
    if bare:
        before = next(iter(recipe.places), Path(recipe.path)) if is_named else path
        written["data"] = _with_table(written.get("data", {}), before.parent, path)
        for covariate in (one for one in written.get("covariates", {}).values() if "file" in one):
            covariate["file"] = _found_again(before.parent / covariate["file"].replace("\\", "/"), path)
        recipe = Recipe(label, written=written)
    else:
        recipe = recipe._replace(path=label, written=as_json(as_opened), beside="")
    kept = None
    if earlier.kept and stated_form(settings) == stated_form(earlier.settings):
        kept = Kept({"model": {"course": earlier.model.course}})
        # The other defaults go with the disease file, so they are kept only while that is as it was.
        if read(written, kept=kept.defaults).disease.definition == earlier.disease.definition:
            kept = Kept(earlier.kept.defaults)
    settings = read(written, kept=kept and kept.defaults)
    return Study.read(settings, label, Origin(path.parent, None, checked_until(until, label)), recipe, kept)


def _as_fitted(earlier: Study, recipe: Recipe) -> dict[str, Any]:
    """Return the settings of a fit that kept no copy of its `[data]`, which its study file may still have."""
    written, files = as_json(earlier.settings), [path for path in recipe.places if not is_table(path)]
    stated = read_toml(files[-1], str(files[-1])) if files else {}
    unfitted = {key: days for key, days in written.get("data", {}).items() if key in UNFITTED_KEYS}
    written["data"] = stated.get("data", {}) | unfitted
    if "weeks" not in stated and earlier.observed_weeks == earlier.weeks:
        del written["weeks"]  # which was only how far the data went
    return written


def _with_table(data: dict[str, Any], folder: Path, table: Path) -> dict[str, Any]:
    """Return `[data]`, whose paths were from `folder`, with a table in the place of one of its files."""
    if data.keys() <= {"file", "series", *UNFITTED_KEYS}:
        return {key: data[key] for key in UNFITTED_KEYS if key in data} | {"file": table.name}
    entries = list(_file_entries(data))
    files = {holder[key]: folder / holder[key].replace("\\", "/") for holder, key in entries}
    namesakes = [file for file, path in files.items() if path.name == table.name]
    candidates = namesakes or [file for file, path in files.items() if not path.exists()] or list(files)
    moved = candidates[0] if len(candidates) == 1 else data.get("file")
    if moved not in candidates:
        raise InputError(
            f"{table}: the study reads {join(files or ['no file'])}, and it is not clear which this takes the place "
            "of. Correct the study file, and name that after the folder."
        )
    for holder, key in entries:
        holder[key] = _found_again(table if holder[key] == moved else files[holder[key]], table)
    return data


def _found_again(path: Path, table: Path) -> str:
    """Return a file's path as seen from a table, beside which it is sought if it has gone."""
    came_along = not path.exists() and (table.parent / path.name).exists()
    return path.name if came_along or path.parent == table.parent else str(path)


def _file_entries(value: Any) -> Iterator[tuple[dict[str, Any], str]]:
    """Yield each table of `[data]` that names a file, with the key by which it does."""
    if isinstance(value, dict):
        yield from ((value, key) for key in ("file", "series") if isinstance(value.get(key), str))
        value = [item for key, item in value.items() if key not in ("where", "rename")]
    for item in value if isinstance(value, list) else ():
        yield from _file_entries(item)


def _difference(earlier: Study, study: Study, is_guess: bool, is_named: bool) -> str | None:
    """Say why this is another study, if it is. A file that was merely found beside the result must match in all."""
    resized = study.campus.population != earlier.campus.population
    renamed = study.settings.name not in (None, earlier.name)
    agrees = _has_the_counts(earlier, study, in_doubt=is_guess or is_named or resized or renamed)
    if agrees is False:
        return "most of the counts that were fitted are not in it"
    if resized and (renamed or is_guess or agrees is None):
        return f"its campus has {study.campus.population:,} people, not {earlier.campus.population:,}"
    return f'it is named "{study.name}"' if renamed and is_guess else None


def _has_the_counts(earlier: Study, study: Study, in_doubt: bool) -> bool | None:
    """Return whether half the earlier weeks of a series still stand, or None if there are none to go by.

    In doubt, that must be a series of cases. The last week is left out, since it is often revised. Campuses can share
    a town, whose counts speak only if there are no others.
    """
    on_campus = {row.series for row in earlier.rows if row.group != COMMUNITY}
    weeks, revision = max(earlier.observed_weeks - 1, 0), _SMALL_REVISION if in_doubt else _LARGE_REVISION
    stands, is_shared, present = dict[str, bool](), False, {row.series for row in study.rows}
    for series in on_campus or {row.series for row in earlier.rows}:
        # Positives count as cases until their tests are known.
        now = series if series in present else {"cases": "positives", "positives": "cases"}.get(series, series)
        old, new = (_by_week(*one, bool(on_campus), earlier)[:weeks] for one in ((earlier, series), (study, now)))
        is_shared |= not np.isnan(old + new).all()
        if (telling := old + new > 0).any():
            stands[series] = np.mean((np.abs(new - old) <= revision * np.maximum(old, new))[telling]) >= 0.5
    if earlier.has_data and not is_shared and (weeks or study.end < earlier.start or earlier.end < study.start):
        return False
    cases = [stands[series] for series in CASE_SERIES if series in stands and in_doubt]
    return any(cases or stands.values()) if stands else None


def _by_week(study: Study, series: str, on_campus: bool, window: Study) -> np.ndarray:
    """Return a series in another study's weeks, as the total of the days that are known."""
    rows, weeks = [row for row in study.rows if row.start >= window.start], (window.start, window.weeks)
    groups = list(study.campus.groups)
    days = campus_by_day(rows, series, groups, *weeks) if on_campus else by_day(rows, series, COMMUNITY, *weeks)
    if on_campus and groups:
        some = np.array([by_day(rows, series, group, *weeks) for group in groups])
        days = np.where(np.isnan(days) & ~np.isnan(some).all(axis=0), np.nansum(some, axis=0), days)
    days = days.reshape(-1, 7)
    return np.where(np.isnan(days).all(axis=1), np.nan, np.nansum(days, axis=1))
