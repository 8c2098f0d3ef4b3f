"""Writing a commented study for `campusscreen new`."""

import os
import textwrap
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template

import tomli_w

from campusscreen.errors import InputError
from campusscreen.reading.settings import DataSettings
from campusscreen.reading.source import quoted_listing
from campusscreen.reading.survey import Survey, survey_files
from campusscreen.reading.window import read_counts

STUDY_NAME = "study.toml"
TABLE_NAME = "weekly.csv"
_TEMPLATE = Path(__file__).with_name("starter.toml.in")
_BLANK_TABLE = """\
# One row for each week. Leave a cell empty where a count is not known: empty is not zero.
# For example: 2020-09-14,17000,120,950
week_start,tests,positives,community_cases
"""
_COMMENT_WIDTH = 108


def write_starter_study(folder: Path, files: Sequence[Path], *, campus: int | None, community: int | None) -> Path:
    """Write `study.toml` in `folder` and return its path. No existing file is overwritten.

    The study refers to `files` where they are. Given none, it refers to `weekly.csv` in the folder, which
    is written as a table to fill in unless it exists.
    """
    study, table = folder / STUDY_NAME, folder / TABLE_NAME
    try:
        if os.path.lexists(study):
            raise InputError(f"{study}: this exists already. Edit it, remove it or choose another folder.")
        paths = list(dict.fromkeys(files)) or ([table] if _is_filled_in(table) else [])
        surveys = survey_files(paths) if paths else []
        folder.mkdir(parents=True, exist_ok=True)
        data = _data_tables(surveys, folder) if surveys else f'[data]\nfile = "{TABLE_NAME}"'
        text = Template(_TEMPLATE.read_text(encoding="utf-8")).substitute(
            name=_setting("name", folder.resolve().name or "Campus"),
            campus=_population(campus),
            community=_population(community),
            data=data,
        )
        _create(study, text.encode())
        if not surveys and not os.path.lexists(table):
            _create(table, _BLANK_TABLE.encode())
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or "a name has characters that cannot be saved"
        raise InputError(f"{folder}: cannot write a study here ({reason}). Choose another folder.") from None
    return study


def _is_filled_in(table: Path) -> bool:
    return table.is_file() and table.stat().st_size > 0 and table.read_bytes() != _BLANK_TABLE.encode()


def _create(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)


def _population(people: int | None) -> str:
    return (
        "# population =    # REQUIRED: write the number, and remove the first #"
        if people is None
        else (f"population = {people}")
    )


def _data_tables(surveys: Sequence[Survey], folder: Path) -> str:
    main, lines = surveys[0], []
    if list(main.series) == ["community_cases"]:
        lines += [*_comment("No file seems to hold the campus's tests and positives."), '# file = ""']
        apart = surveys
    else:
        lines += _file_lines(main, folder, is_main=True)
        apart = surveys[1:]
    for survey in apart:
        if not survey.series:
            sheet = f", sheet {survey.sheet}" if survey.sheet else ""
            lines += ["", *_comment(f"Not used: {_path_from(folder, survey.path)}{sheet}")]
        for name in survey.series:
            lines += ["", f"[data.{name}]", *_file_lines(survey, folder, is_main=False)]
    header = ["[data]", *_comment("Guessed from the files. Check it with: campusscreen data study.toml")]
    return "\n".join([*header, *_trial_reading("\n".join(["[data]", *lines]), folder), *lines])


def _file_lines(survey: Survey, folder: Path, *, is_main: bool) -> Iterator[str]:
    yield _setting("file", _path_from(folder, survey.path))
    if survey.sheet:
        yield _setting("sheet", survey.sheet)
    if date_title := survey.date_title():
        yield _setting("date", date_title)
    running = survey.running_totals()
    all_run = running == survey.series.keys()
    for name, titles in survey.series.items():
        key = name if is_main else "column"
        value = _value(titles[0] if len(titles) == 1 else titles)
        if titles and name in running and not all_run:
            yield f"{key} = {{ column = {value}, running_totals = true }}"
        elif titles:
            yield f"{key} = {value}" + ("    # added up" if len(titles) > 1 else "")
        elif is_main or not survey.table.date_columns:
            yield f'# {key} = ""    # REQUIRED: a column\'s name, or a list of columns to add up'
    if all_run:
        yield "running_totals = true    # each value is the total so far"
    if groups := survey.groups():
        title, values = groups
        yield from _comment(f"A date has several rows: {quoted_listing(values, most=20)}. Keep one, or add them up.")
        yield from _comment(f"where = {{ {_value(title)} = {_value(values[0])} }}", wrap=False)
        yield from _comment(_setting("sum_over", title), wrap=False)
    used = {date_title, *(title for titles in survey.series.values() for title in titles)}
    names = (survey.table.header.cell(column) for column in survey.table.other_columns)
    if others := [name for name in names if name and name not in used]:
        yield from _comment(f"Other columns: {quoted_listing(others, most=60)}.")


def _trial_reading(data_tables: str, folder: Path) -> list[str]:
    """Return, as comments, what reading the files with these settings has to say."""
    settings = DataSettings.model_validate(tomllib.loads(data_tables)["data"])
    try:
        remarks = [f"Note: {text}" for text in read_counts(settings, folder=folder, source=STUDY_NAME).warnings]
    except InputError as error:
        remarks = [f"TO SETTLE: {error}"]
    return [line for remark in remarks for line in _comment(remark.replace(f" {folder}{os.sep}", " "))]


def _path_from(folder: Path, file: Path) -> str:
    # Resolved, because ".." from a linked folder leads to the parent of its target.
    target = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return target.as_posix()


def _value(value: str | list[str]) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    return tomli_w.dumps({"key": value}).removeprefix("key = ").removesuffix("\n")


def _setting(key: str, value: str) -> str:
    return f"{key} = {_value(value)}"


def _comment(text: str, *, wrap: bool = True) -> list[str]:
    """Return comment lines that no character of a user's text can break out of."""
    printable = "".join(char if char.isprintable() else " " for char in text)
    lines = textwrap.wrap(printable, _COMMENT_WIDTH, break_long_words=False, break_on_hyphens=False)
    return [f"# {line}" for line in (lines if wrap else [printable])]
