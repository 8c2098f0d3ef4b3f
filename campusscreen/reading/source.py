"""One series' settings with what it inherits filled in, and the wording that messages share."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from campusscreen.counts import SeriesFormat
from campusscreen.reading.settings import TOWN_SERIES, Layout
from campusscreen.wording import listing


@dataclass(frozen=True)
class Source:
    """Where the series `name` is to be found.

    Attributes:
        part: The study's table that holds the series' key, such as `data` or `data.groups.staff`.
        group: The group whose counts these are, if they are kept apart.
        has_own_table: The series has keys of its own, so that a mend belongs beside them.
    """

    name: str
    layout: Layout
    columns: tuple[str, ...] | None = None
    part: str = "data"
    group: str | None = None
    is_stated: bool = False
    has_own_table: bool = False
    has_own_file: bool = False
    form: SeriesFormat = SeriesFormat()  # noqa: RUF009 (immutable)

    @property
    def series(self) -> str:
        """The name in the long table, where the community is a group."""
        return self.name.removeprefix("community_") if self.name in TOWN_SERIES[1:] else self.name

    @property
    def is_personal(self) -> bool:
        """No message may show what a cell of a line list holds."""
        return self.name == "line_list"

    def cite(self, text: str) -> str:
        return "this date" if self.is_personal else quote(text)

    def setting(self, text: str) -> str:
        """Return a setting together with its place, as a message names it."""
        section = f"[{self.part}.{self.name}]" if self.has_own_table else f"[{self.part}]"
        section = section.replace("[data.plus]", "[[data.plus]]")
        if text.isidentifier():  # a bare key such as "where" would read as a word of the sentence
            return f"{section} {text} in the study file"
        return f"{text} under {section} in the study file"

    def column_setting(self, *columns: str) -> str:
        return self.setting(f"{'column' if self.has_own_table else self.name} = {one_or_list(columns)}")

    def own_setting(self, text: str) -> str:
        """Return a setting that reaches this series and no other."""
        if self.has_own_table or not self.columns:
            return self.setting(text)
        return self.setting(f"{self.name} = {{ column = {one_or_list(self.columns)}, {text} }}")


class Notes:
    """Warnings in the order they arose. Only the first on each topic is kept."""

    def __init__(self) -> None:
        self._by_topic: dict[object, str] = {}

    def add(self, sentence: str, topic: object = None) -> None:
        self._by_topic.setdefault(topic or sentence, sentence)

    def all(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._by_topic.values()))


def quote(text: str, most: int = 80) -> str:
    """Return a user's text on one line and in quotes, so that it can be pasted into a study."""
    line = "".join(char if char.isprintable() else "?" for char in " ".join(text[: most + 120].split()))
    return json.dumps(line if len(line) <= most else line[: most - 3] + "...", ensure_ascii=False)


def one_or_list(names: Sequence[str]) -> str:
    quoted = ", ".join(quote(name, most=300) for name in names)
    return quoted if len(names) == 1 else f"[{quoted}]"


def bare_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else quote(name)


def quoted_listing(texts: Sequence[str], most: int = 6) -> str:
    return listing([*map(quote, texts[:most]), *texts[most:]], most)
