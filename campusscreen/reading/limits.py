"""Stated limits on data files. A file past one is refused within seconds."""

MAX_FILE_BYTES = 128_000_000
MAX_ROWS = 3_000_000
MAX_COLUMNS = 5_000
MAX_KEPT_ROWS = 200_000  # after the `where` filter
MAX_KEPT_CELLS = 5_000_000
MAX_WORKBOOK_BYTES = 40_000_000  # once unpacked
MAX_ROWS_ABOVE_HEADER = 100
MAX_GROUPS = 1_000
MAX_COUNT = 1_000_000_000
FIRST_YEAR = 1950
LAST_YEAR = 2150
