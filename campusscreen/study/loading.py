"""Open a study: a file, a bundled example, or a bare table."""

import os
import re
import tomllib
from datetime import date
from pathlib import Path
from typing import Any

from campusscreen import limits
from campusscreen.errors import InputError, suggest
from campusscreen.reading import is_table, read_text
from campusscreen.schema import Day, Section, show, validate
from campusscreen.study.settings import FORMAT, Settings
from campusscreen.study.study import Origin, Study

# What text picks up in a web page or a word processor, and an editor hardly shows.
_PASTED = {
    "[“”]": "Use straight quotes.",
    "[\u00a0\u2007\u202f\u200b]": "The file has no-break or invisible spaces, so retype its spaces.",
    "```": "Remove the lines of backticks.",
}


class _Until(Section):
    until: Day | None


def load_study(
    source: Any,
    *,
    campus: int | None = None,
    community: int | None = None,
    until: date | str | None = None,
) -> Study:
    """Return a checked study, or raise an `InputError` that names the file, the place and the mend.

    Args:
        source: A study file, the name of a bundled study, or a table (a file or a DataFrame).
        campus: The campus's population. A table needs it, and it overrides a study's.
        community: The same for the community.
        until: Read the data as they stood on this day.

    Example:
        >>> load_study("liege").weeks
        6
    """
    frame, written = None, dict[str, Any]()
    if hasattr(source, "columns"):
        label, folder, frame, bare = "the DataFrame", Path.cwd(), source.copy(), True
    elif isinstance(source, str | os.PathLike):
        path = _find(Path(source))
        label = str(source if path.is_relative_to(bundled_folder()) else path)
        folder, bare = path.absolute().parent, is_table(path)
        written = {"data": {"file": path.name}} if bare else read_toml(path, label)
    else:
        raise InputError(f"load_study: expected a path, a bundled study's name or a DataFrame, found {show(source)}.")
    if bare and (campus is None or community is None):
        raise InputError(
            f"{label} is a table, which does not give the populations. "
            "Add --campus N and --community N (in Python, campus= and community=)."
        )
    for side, people in (("campus", campus), ("community", community)):
        if people is not None and isinstance(written.setdefault(side, {}), dict):
            written[side]["population"] = people
    origin = Origin(folder, frame, validate(_Until, {"until": until}, label).until)
    return Study.read(validate(Settings, written, label), label, origin)


def read_toml(path: Path, label: str) -> dict[str, Any]:
    """Return the tables of a settings file."""
    text = read_text(path, max_bytes=limits.MAX_STUDY_BYTES)
    try:
        written = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except (ValueError, RecursionError) as error:
        hints = "".join(f" {hint}" for pasted, hint in _PASTED.items() if re.search(pasted, text))
        raise InputError(f"{label}: this is not valid TOML. {error}.{hints} Mend that line.") from None
    if isinstance(written.get("format"), int) and written["format"] > FORMAT:
        raise InputError(f"{label} has format {written['format']}, from a newer campusscreen. Upgrade to open it.")
    return written


def bundled_folder() -> Path:
    package = Path(__file__).absolute().parents[1]
    # A checkout keeps the examples beside the package, and a wheel inside it.
    return package / "bundled" if (package / "bundled" / "liege").is_dir() else package.parent / "data"


def _find(path: Path) -> Path:
    bundled = {study.parent.name: study for study in bundled_folder().glob("*/study.toml")}
    if os.path.isfile(path / "study.toml"):  # noqa: PTH113 (never raises)
        return path / "study.toml"
    if str(path) in bundled and not os.path.isfile(path):  # noqa: PTH113
        return bundled[str(path)]
    if not os.path.lexists(path) and not path.suffix and len(path.parts) == 1:
        raise InputError(
            f"{path}: there is no such file, and no such bundled study. {suggest(str(path), sorted(bundled))}"
        )
    return path
