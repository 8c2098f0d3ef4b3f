"""Reading users' tables as they are.

A file becomes rows of text (`grid`, `workbook`, `records`), then a `table` with a header. Stated columns (`parts`,
`locate`) and the rows of a `long_table` become dated cells (`series`). Counts over time are cut into `weeks`, and other
values keep their own dates (`spans`). A `line_list` is counted up. All end as rows in the study's `window`, and
`checks` holds them against the numbers. What a study does not state comes from `guessing`.
"""

from campusscreen.reading.covariates import Dated, read_covariate
from campusscreen.reading.files import is_table, read_text
from campusscreen.reading.guessing.reader import describe_guesses, read_counts
from campusscreen.reading.settings import UNFITTED_KEYS, DataSettings

__all__ = [
    "UNFITTED_KEYS",
    "DataSettings",
    "Dated",
    "describe_guesses",
    "is_table",
    "read_counts",
    "read_covariate",
    "read_text",
]
