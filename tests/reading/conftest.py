import tomllib

import pytest

from campusscreen.reading import DataSettings, read_counts
from campusscreen.schema import validate


@pytest.fixture
def read(tmp_path):
    """Read `content` as data.csv under `[data]` keys given as TOML. `files` are other files by name."""

    def read_content(content, keys="", *, files=None, **options):
        for name, body in {"data.csv": content, **(files or {})}.items():
            (tmp_path / name).write_bytes(body.encode() if isinstance(body, str) else body)
        settings = validate(DataSettings, {"file": "data.csv"} | tomllib.loads(keys), "study.toml")
        return read_counts(settings, folder=tmp_path, source="study.toml", **options)

    return read_content
