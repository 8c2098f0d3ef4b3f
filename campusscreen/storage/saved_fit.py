"""A fit as files: plain text and safetensors, so that opening one runs no code."""

import csv
import hashlib
import json
import os
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict, TypeAdapter
from safetensors import SafetensorError
from safetensors import numpy as safetensors

from campusscreen.analyses.fits.result import FitResult, Record
from campusscreen.counts import WEEKLY_COLUMNS, Reports, SeriesRow, WeeklyCounts
from campusscreen.errors import InputError
from campusscreen.files.folder import Folder
from campusscreen.model.as_text import DISEASE_FILE, REPORTS_FILE, SERIES_FILE, STUDY_FILE, WEEKLY_FILE, study_files
from campusscreen.model.headlines import HEADLINES
from campusscreen.model.problem import make_problem
from campusscreen.model.reports import Settled
from campusscreen.model.specification import Specification
from campusscreen.model.study import Kept, Study
from campusscreen.model.trajectories import Trajectories
from campusscreen.reading import UNFITTED_KEYS
from campusscreen.schema import validate
from campusscreen.storage import format_1, format_2
from campusscreen.study.defaults import resolve, unstated_values
from campusscreen.study.rows import totalled
from campusscreen.study.settings import Settings, as_written
from campusscreen.study.stated import Origin, Recipe
from campusscreen.version import FORMAT
from inference import diagnostics
from simulator.hybrid.engine import State
from simulator.hybrid.layout import lay_out
from simulator.hybrid.tables import ADAPTIVE

HOME = "saved-fit"
INDEX = f"{HOME}/fit.json"
_MODEL, _DRAWS, _RUNS, _WEIGHTS = "model.json", "draws.safetensors", "runs.safetensors", "weights.safetensors"
_PARTS = (STUDY_FILE, WEEKLY_FILE, SERIES_FILE, REPORTS_FILE, DISEASE_FILE, _MODEL, _DRAWS, _RUNS, _WEIGHTS)
NAMES = (INDEX, *(f"{HOME}/{name}" for name in _PARTS))
_LARGEST_PART = 400_000_000
_STATE = "state/"
_SPECIFICATION = TypeAdapter(tuple[Specification], config=ConfigDict(extra="forbid", ser_json_inf_nan="strings"))


def fit_files(fit: FitResult, folder: Path) -> dict[str, bytes]:
    study, found = fit.study, fit.filtered()
    defaults, settled = unstated_values(study.settings), study.observations.settled._asdict()
    defaults["disease"].pop("definition", None)  # which has a file of its own
    model = {
        "defaults": defaults,
        "specification": json.loads(_SPECIFICATION.dump_json((study.specification,)))[0],
        "columns": study.columns,
        "partial": settled.pop("partial"),
        "reporting": settled,
        "record": fit.record.model_dump(),
    }
    people = dict(zip((_STATE + name for name in found.state.names), found.state.people, strict=True))
    parts = {
        **{name: text.encode() for name, text in study_files(study).items()},
        _MODEL: json.dumps(model, indent=1).encode(),
        _DRAWS: pack(fit.arrays),
        _RUNS: pack(
            {
                "values": found.values,
                "noise": found.noise.astype(np.uint32),
                **people,
            }
        ),
        _WEIGHTS: pack(fit.weights),
    }
    index = {
        "format": FORMAT,
        "identity": fit.identity,
        "source": study.recipe and study.recipe.seen_from(folder),
        "sha256": {name: digest(name, content) for name, content in parts.items()},
    }
    return {
        INDEX: json.dumps(index, indent=1).encode(),
        **{f"{HOME}/{name}": content for name, content in parts.items()},
    }


def pack(arrays: Mapping[str, np.ndarray]) -> bytes:
    return safetensors.save({name: np.array(array, order="C") for name, array in arrays.items()})


def read_fit(folder: str | os.PathLike[str]) -> FitResult:
    place = Folder(folder)
    if not os.path.isfile(place.path / INDEX):  # noqa: PTH113 (never raises)
        place.recover()
    if not os.path.isfile(place.path / INDEX):  # noqa: PTH113
        raise InputError(f"{folder}: there is no saved fit here. Make one with: campusscreen run STUDY --out {folder}")
    try:
        return place.read(lambda: _read(place.path))
    except (
        OSError,
        ValueError,
        KeyError,
        TypeError,
        IndexError,
        AttributeError,
        RecursionError,
        SafetensorError,
    ) as error:
        if isinstance(error, _NewerFormat):
            raise
        cause = (
            f"{Path(error.filename).name} cannot be read" if isinstance(error, OSError) and error.filename else error
        )
        raise InputError(
            f"{folder}: the saved fit is damaged ({cause}). Restore the folder, or run the study again."
        ) from None


def saved_identity(folder: Path) -> str | None:
    try:
        return str(json.loads((folder / INDEX).read_bytes())["identity"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def digest(name: str, content: bytes) -> str:
    # Version control may change the line ends of text.
    return hashlib.sha256(content if name.endswith("safetensors") else content.replace(b"\r\n", b"\n")).hexdigest()


class _NewerFormat(InputError):
    pass


def _read(folder: Path) -> FitResult:
    index = json.loads((folder / INDEX).read_bytes())
    if max(index["format"], _summary_format(folder)) > FORMAT:
        raise _NewerFormat(
            f"{folder}: this fit has a format from a newer campusscreen, and this one reads up to format {FORMAT}. "
            "Upgrade to open it."
        )
    parts = {name: _checked_part(folder, name, index["sha256"][name]) for name in _PARTS if name in index["sha256"]}
    written = tomllib.loads(parts[STUDY_FILE].decode())
    written = format_1.with_its_priors(written) if index["format"] == 1 else written
    model = format_1.as_model(index, written) if index["format"] == 1 else json.loads(parts[_MODEL])
    if model["specification"] and "movement" in model["specification"]:
        model["specification"] = format_2.in_todays_terms(model["specification"])
    specification = model["specification"] and _SPECIFICATION.validate_json(json.dumps([model["specification"]]))[0]
    source, recipe = (
        str(folder / HOME / STUDY_FILE),
        index.get("source") and Recipe.found_from(folder, **index["source"]),
    )
    has_disease = DISEASE_FILE in parts
    definition = (
        parts[DISEASE_FILE].decode().replace("\r\n", "\n")
        if has_disease
        else format_2.disease(written, model["defaults"])
    )
    model["defaults"].setdefault("disease", {})["definition"] = definition
    settings = resolve(written, source, None, model["defaults"])
    settled = TypeAdapter(Settled).validate_python({"partial": model.get("partial", ()), **model.get("reporting", {})})
    kept, counts = Kept(model["defaults"], specification, settled), _counts(settings, parts)
    counts = replace(counts, reports=TypeAdapter(Reports).validate_json(parts.get(REPORTS_FILE, b"{}")))
    study = Study.of(settings, counts, source, Origin((folder / HOME).absolute()), recipe, kept)
    if index["format"] == 1:
        study = format_1.with_its_walk(study, model["record"].get("remarks", ()))
    elif not has_disease:
        study = format_2.with_its_test(study)
    if index["format"] > 1 and "partial" not in model:
        study = format_2.as_fitted(study, model["record"]["remarks"])
    arrays, record = safetensors.load(parts[_DRAWS]), validate(Record, _without_retired(model["record"]), INDEX)
    _check_draws(study, model["columns"], arrays)
    filtered = (
        {record.seed: _runs(study, arrays["values"], record.seed, parts[_RUNS], index["format"])}
        if index["format"] > 1
        else {}
    )
    problem = make_problem(study, ADAPTIVE if record.adaptive else record.engine)
    return FitResult(study, problem, record, arrays, safetensors.load(parts[_WEIGHTS]), filtered)


def _without_retired(record: Mapping[str, Any]) -> dict[str, Any]:
    """Formats 1 and 2 also noted how a flow's training went. What that meant for the fit is among its faults."""
    return {name: value for name, value in record.items() if name not in ("converged", "spill", "share_outside_region")}


def _checked_part(folder: Path, name: str, expected: str) -> bytes:
    path = folder / HOME / name
    if (
        path.stat().st_size > _LARGEST_PART
        or not path.is_file()
        or digest(name, content := path.read_bytes()) != expected
    ):
        raise ValueError(f"{name} is not as it was saved")
    return content


def _summary_format(folder: Path) -> int:
    try:
        return int(json.loads((folder / "summary.json").read_bytes())["format"])
    except (OSError, ValueError, KeyError, TypeError):
        return FORMAT


def _counts(settings: Settings, parts: Mapping[str, bytes]) -> WeeklyCounts:
    # A stranger's study may name any file, and only its own table is to be read.
    named = {key: value for key, value in as_written(settings.data).items() if key not in UNFITTED_KEYS}
    is_own = named in ({}, {"file": WEEKLY_FILE}, {"series": SERIES_FILE})
    if not (is_own and settings.start and settings.weeks) or any(one.file for one in settings.covariates.values()):
        raise ValueError("its study reads other files than its own")
    _, *lines = csv.reader(parts[named.get("series", WEEKLY_FILE)].decode().splitlines())
    if "series" in named:
        rows = (
            SeriesRow(date.fromisoformat(day), int(days), group, series, float(value.lstrip("<")), "<" in value)
            for day, days, group, series, value in lines
        )
        return totalled(tuple(rows), settings.start, settings.weeks, list(settings.campus.groups))
    if len(lines) != settings.weeks:
        raise ValueError("its table and its study have different weeks")
    columns: dict[str, Any] = {
        name: tuple((float if name == "participation" else int)(cell) if cell else None for cell in cells)
        for name, cells in zip(WEEKLY_COLUMNS, list(zip(*lines, strict=True))[1:], strict=True)
    }
    return WeeklyCounts(start=settings.start, **columns)


def _check_draws(study: Study, columns: list[str], arrays: Mapping[str, np.ndarray]) -> None:
    draws, size = len(arrays["values"]), study.full_prior.size
    shapes = {"values": (draws, size), "best": (size,), "centre": (size,)}
    if arrays.keys() & {"noise", "diagnostics"}:
        shapes |= {"noise": (draws, 7 * study.weeks), "diagnostics": (size + len(HEADLINES), len(diagnostics.COLUMNS))}
    if columns != study.columns or not draws or any(arrays[name].shape != shape for name, shape in shapes.items()):
        raise ValueError("its draws do not match its study")
    if [group.size for group in study.structure.groups] != list(study.groups.values()):
        raise ValueError("its model does not match its study")
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("it holds values that are not numbers")


def _runs(study: Study, values: np.ndarray, seed: int, content: bytes, saved_format: int) -> Trajectories:
    arrays = safetensors.load(content)
    # Format 2 had one noise number for all the days of a week.
    own, noise = arrays["values"], arrays["noise"].repeat(7 if saved_format == 2 else 1, axis=1)
    names = sorted(name for name in arrays if name.startswith(_STATE))
    state = State(
        study.weeks, tuple(name.removeprefix(_STATE) for name in names), np.stack([arrays[name] for name in names])
    )
    known = set(lay_out(study.structure, (study.programme,), True).row_names)
    sound = known >= set(state.names) and state.people.dtype == np.float32 and np.isfinite(state.people).all()
    if not sound or noise.shape != (state.people.shape[1], 7 * study.weeks) or own.shape != values[: len(noise)].shape:
        raise ValueError("its end states do not match its study")
    return Trajectories(own, noise, seed, state)
