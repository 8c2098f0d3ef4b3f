"""Reading users' tables as they are.

A file becomes rows of text (`grid`, `workbook`, `records`), then a `table` with a header. The strict reader takes
stated columns (`parts`, `locate`) to dated cells (`series`), to weeks (`timing`, `weeks`) and to the study's `window`,
and `checks` holds the result against the numbers. What a study does not state comes from `guessing`.
A table with one row for each value of each series is read by `series_table`.
"""

from campusscreen.reading.files import is_table, read_text
from campusscreen.reading.guessing.starter import write_starter_study
from campusscreen.reading.guessing.weekly_table import describe_guesses, read_counts
from campusscreen.reading.series_table.joining import SeriesFormat
from campusscreen.reading.series_table.reader import read_series
from campusscreen.reading.series_table.sheet import is_series_table
from campusscreen.reading.settings import UNFITTED_KEYS, DataSettings

__all__ = [
    "UNFITTED_KEYS",
    "DataSettings",
    "SeriesFormat",
    "describe_guesses",
    "is_series_table",
    "is_table",
    "read_counts",
    "read_series",
    "read_text",
    "write_starter_study",
]
