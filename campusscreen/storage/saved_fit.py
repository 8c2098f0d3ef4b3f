"""A fit as files: plain text and safetensors, so that opening one runs no code."""

import hashlib
import json
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from safetensors import SafetensorError
from safetensors import numpy as safetensors

from campusscreen.counts import WeeklyCounts
from campusscreen.errors import InputError
from campusscreen.fits.fit import Fit, Record
from campusscreen.fits.problem import make_problem
from campusscreen.schema import validate
from campusscreen.storage.folder import Folder
from campusscreen.study.priors import column_names
from campusscreen.study.settings import Settings, as_written
from campusscreen.study.study import Origin, Study
from simulator.hybrid.layout import lay_out
from simulator.hybrid.schedule import make_schedule

FORMAT = 1
HOME = "saved-fit"
INDEX = f"{HOME}/fit.json"
_PARTS = ("study.toml", "weekly.csv", "draws.safetensors", "weights.safetensors")
NAMES = (INDEX, *(f"{HOME}/{name}" for name in _PARTS))
_COLUMNS = ("tests", "participation", "positives", "community_cases")
_LARGEST_PART = 200_000_000


def fit_files(fit: Fit) -> dict[str, bytes]:
    study = fit.study
    contents = (
        study_text(study).encode(),
        counts_text(study.counts).encode(),
        pack(fit.arrays),
        pack(fit.weights),
    )
    parts = dict(zip(_PARTS, contents, strict=True))
    index = {
        "format": FORMAT,
        "identity": fit.identity,
        "columns": column_names(study),
        "record": fit.record.model_dump(),
        "sha256": {name: digest(name, content) for name, content in parts.items()},
    }
    return {
        INDEX: json.dumps(index, indent=1).encode(),
        **{f"{HOME}/{name}": content for name, content in parts.items()},
    }


def study_text(study: Study) -> str:
    """Return a study file that reads the table of `counts_text` from beside itself."""
    written = as_written(study.settings)
    unfitted = {name: days for name, days in written.get("data", {}).items() if name.startswith("unfitted")}
    written |= {
        "name": study.name,
        "start": study.start,
        "weeks": study.weeks,
        "data": {"file": "weekly.csv", **unfitted},
    }
    for policy in written.get("scenarios", {}).values():
        policy |= {name: value[: study.weeks] for name, value in policy.items() if isinstance(value, list)}
    return tomli_w.dumps({"format": study.settings.format, **written})


def counts_text(counts: WeeklyCounts) -> str:
    rows = zip(counts.week_starts, *(getattr(counts, name) for name in _COLUMNS), strict=True)
    lines = [("week_start", *_COLUMNS), *(map(_cell, row) for row in rows)]
    return "".join(",".join(line) + "\n" for line in lines)


def pack(arrays: Mapping[str, np.ndarray]) -> bytes:
    return safetensors.save({name: np.array(array, order="C") for name, array in arrays.items()})


def load_fit(folder: str | os.PathLike[str]) -> Fit:
    """Open the fit that `campusscreen run` or `Fit.save` wrote in a folder, wherever that has been moved."""
    place = Folder(folder)
    if not os.path.isfile(place.path / INDEX):  # noqa: PTH113 (never raises)
        place.recover()
    if not os.path.isfile(place.path / INDEX):  # noqa: PTH113
        raise InputError(f"{folder}: there is no saved fit here. Make one with: campusscreen run STUDY --out {folder}")
    try:
        return place.read(lambda: _read(place.path))
    except (OSError, ValueError, KeyError, TypeError, IndexError, RecursionError, SafetensorError) as error:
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


class _NewerFormat(InputError):
    pass


def _read(folder: Path) -> Fit:
    index = json.loads((folder / INDEX).read_bytes())
    if max(index["format"], _summary_format(folder)) > FORMAT:
        raise _NewerFormat(
            f"{folder}: this fit has a format from a newer campusscreen, and this one reads up to format {FORMAT}. "
            "Upgrade to open it."
        )
    parts = {}
    for name in _PARTS:
        path = folder / HOME / name
        if path.stat().st_size > _LARGEST_PART or not path.is_file():
            raise ValueError(f"{name} is not as it was saved")
        parts[name] = path.read_bytes()
        if digest(name, parts[name]) != index["sha256"][name]:
            raise ValueError(f"{name} is not as it was saved")
    source = str(folder / HOME / "study.toml")
    settings = validate(Settings, tomllib.loads(parts["study.toml"].decode()), source)
    # A stranger's study may name any file, and only its own table is to be read.
    if (
        as_written(settings.data).keys() - {"unfitted_community", "unfitted_positives"} != {"file"}
        or settings.data.file != "weekly.csv"
    ):
        raise ValueError("its study reads other files than its own")
    study = Study(
        settings,
        _parse_counts(settings, parts["weekly.csv"].decode()),
        source,
        Origin((folder / HOME).absolute()),
    )
    arrays, weights = (safetensors.load(parts[name]) for name in ("draws.safetensors", "weights.safetensors"))
    _check_shapes(study, index["columns"], arrays)
    record = validate(Record, index["record"], INDEX)
    return Fit(study, make_problem(study, record.engine), record, arrays, weights)


def _summary_format(folder: Path) -> int:
    try:
        return int(json.loads((folder / "summary.json").read_bytes())["format"])
    except (OSError, ValueError, KeyError, TypeError):
        return FORMAT


def _parse_counts(settings: Settings, text: str) -> WeeklyCounts:
    rows = [line.split(",")[1:] for line in text.splitlines()[1:]]
    if settings.start is None or len(rows) != settings.weeks:
        raise ValueError("its table and its study have different weeks")
    columns: dict[str, Any] = {
        name: tuple((float if name == "participation" else int)(cell) if cell else None for cell in cells)
        for name, cells in zip(_COLUMNS, zip(*rows, strict=True), strict=True)
    }
    return WeeklyCounts(start=settings.start, **columns)


def _check_shapes(study: Study, columns: list[str], arrays: Mapping[str, np.ndarray]) -> None:
    layout, values, size = lay_out(study.structure), arrays["values"], len(columns)
    state_rows = layout.slot_blocks + make_schedule(study.structure, study.programme).slots * layout.block_rows
    found = (
        values.shape[1:],
        arrays["best"].shape,
        arrays["centre"].shape,
        arrays["effective_particles"].shape,
    )
    if columns != column_names(study) or found != ((size,), (size,), (size,), (study.weeks,)):
        raise ValueError("its draws do not match its study")
    if arrays["end_state"].shape[0] != state_rows or not 0 < arrays["end_state"].shape[1] <= len(values):
        raise ValueError("its end states do not match its study")
    if arrays["end_entries"].shape[:2] != (2, arrays["end_state"].shape[1]):
        raise ValueError("its end states do not match each other")
    if not all(np.isfinite(array).all() for array in arrays.values()):
        raise ValueError("it holds values that are not numbers")


def digest(name: str, content: bytes) -> str:
    # Version control may change the line ends of text.
    return hashlib.sha256(content if name.endswith("safetensors") else content.replace(b"\r\n", b"\n")).hexdigest()


def _cell(value: object) -> str:
    return (
        "" if value is None else np.format_float_positional(value, trim="-") if isinstance(value, float) else str(value)
    )
