"""One series' settings with what it inherits filled in, and the wording that messages share."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

from campusscreen.reading.settings import DataSettings, Layout, SeriesSettings


@dataclass(frozen=True)
class Source:
    """Where the series `name` is to be found. `section` is the study's table that a mend belongs in."""

    name: str
    layout: Layout
    columns: tuple[str, ...] | None = None
    section: str = "[data]"
    is_stated: bool = False
    has_own_file: bool = False

    def setting(self, text: str) -> str:
        """Return a setting together with its place, as a message names it."""
        if text.isidentifier():  # a bare key such as "where" would read as a word of the sentence
            return f"{self.section} {text} in the study file"
        return f"{text} under {self.section} in the study file"

    def column_setting(self, column: str) -> str:
        return self.setting(f"{self.name if self.section == '[data]' else 'column'} = {quote(column)}")


def source_of(name: str, settings: DataSettings, *, has_main_table: bool) -> Source:
    """Merge a series' keys with those of `[data]`, which describe the main table if there is one."""
    own: SeriesSettings = getattr(settings, name) or SeriesSettings()
    stated = own.stated_layout()
    has_own_file = own.file not in (None, settings.file) or own.sheet not in (None, settings.sheet)
    inherited = Layout(file=settings.file) if has_own_file and has_main_table else settings
    merged = inherited.stated_layout() | stated
    if inherited.where and own.where:
        merged["where"] = inherited.where | own.where
    return Source(
        name,
        Layout.model_validate(merged),
        own.column,
        section=f"[data.{name}]" if stated else "[data]",
        is_stated=getattr(settings, name) is not None,
        has_own_file=has_own_file,
    )


class Notes:
    """Warnings in the order they arose. Only the first on each topic is kept."""

    def __init__(self) -> None:
        self._by_topic: dict[object, str] = {}

    def add(self, sentence: str, topic: object = None) -> None:
        self._by_topic.setdefault(topic or sentence, sentence)

    def all(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._by_topic.values()))


def quote(text: str) -> str:
    """Return a user's text on one line and in quotes, so that it can be pasted into a study."""
    line = "".join(char if char.isprintable() else "?" for char in " ".join(text[:200].split()))
    return json.dumps(line if len(line) <= 80 else line[:77] + "...", ensure_ascii=False)


def listing(items: Sequence[object], most: int = 6) -> str:
    """Join items as a sentence would.

    Example:
        >>> listing([1, 2, 3]), listing([1, 2, 3], most=2)
        ('1, 2 and 3', '1, 2 and 1 more')
    """
    shown = [str(item) for item in items[:most]]
    if len(items) > most:
        shown.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def quoted_listing(texts: Sequence[str], most: int = 6) -> str:
    return listing([*map(quote, texts[:most]), *texts[most:]], most)
