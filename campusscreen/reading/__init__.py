"""Reading users' tables as they are.

A file becomes rows of text (`grid`, `workbook`), then a `table` with a header, then dated cells for each
series (`columns`, `series`), then weeks (`timing`, `weeks`), then the study's window (`window`).
"""

from campusscreen.reading.files import is_table, read_text
from campusscreen.reading.settings import DataSettings
from campusscreen.reading.starter import write_starter_study
from campusscreen.reading.window import read_counts

__all__ = ["DataSettings", "is_table", "read_counts", "read_text", "write_starter_study"]
