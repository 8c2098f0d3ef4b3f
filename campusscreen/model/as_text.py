"""A study as files that need nothing but each other."""

import csv
import hashlib
import io
import json

import numpy as np
import tomli_w

from campusscreen import version
from campusscreen.counts import LONG_COLUMNS, WEEKLY_COLUMNS, WEEKLY_TABLE, SeriesRow
from campusscreen.diseases.catalogue import BUNDLED
from campusscreen.reading import UNFITTED_KEYS
from campusscreen.study.settings import as_written
from campusscreen.study.stated import StatedStudy

STUDY_FILE, WEEKLY_FILE, SERIES_FILE, DISEASE_FILE = "study.toml", "weekly.csv", "series.csv", "disease.toml"
REPORTS_FILE = "reports.json"


def study_files(study: StatedStudy) -> dict[str, str]:
    files = {STUDY_FILE: study_text(study), SERIES_FILE if study.counts.rows else WEEKLY_FILE: counts_text(study)}
    reports, late = study.counts.reports, study.reporting_delays
    as_of = {name: str(day) for name, day in sorted(reports.as_of.items()) if name in late or reports.is_line_list}
    if as_of:
        files[REPORTS_FILE] = json.dumps(reports._replace(as_of=as_of)._asdict())  # type: ignore[arg-type]
    return files | {DISEASE_FILE: study.disease.definition}


def study_text(study: StatedStudy) -> str:
    """Return a study file that reads the table of `counts_text`, and any disease of its own, from beside itself."""
    written = as_written(study.settings)
    unfitted = {name: days for name, days in written.pop("data", {}).items() if name in UNFITTED_KEYS}
    written |= {"name": study.name, "start": study.start, "weeks": study.weeks}
    if reported := study.settings.index_reported:
        written["campus"]["index_reported"] = reported
    if study.disease.preset not in (None, *BUNDLED):
        written["disease"]["preset"] = DISEASE_FILE
    if study.has_data:
        written["data"] = ({"series": SERIES_FILE} if study.counts.rows else {"file": WEEKLY_FILE}) | unfitted
    if study.covariate_values:
        written["covariates"] = {
            name: as_written({"values": one.values}) for name, one in study.covariate_values.items()
        }
    if study.scenarios:
        written["scenarios"] = {name: as_written(one.for_weeks(study.weeks)) for name, one in study.scenarios.items()}
    return tomli_w.dumps({"format": study.settings.format, **written})


def counts_text(study: StatedStudy) -> str:
    counts = study.counts
    if counts.rows:
        return rows_text(counts.rows)
    rows = zip(counts.week_starts, *(getattr(counts, name) for name in WEEKLY_COLUMNS), strict=True)
    return _as_csv([("week_start", *WEEKLY_COLUMNS), *rows])


def weekly_text(study: StatedStudy) -> str:
    return _as_csv([WEEKLY_TABLE, *study.weekly_rows])


def rows_text(rows: tuple[SeriesRow, ...]) -> str:
    return _as_csv([LONG_COLUMNS, *((*row[:4], "<" * row.censored + _plain(row.value)) for row in rows)])


def job_key(study: StatedStudy, *settings: object) -> str:
    """Return what must be unchanged for a job's finished parts to be reused."""
    parts = [version.NUMBER, version.FORMAT, study_files(study), *settings]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def _plain(value: object) -> str:
    return (
        np.format_float_positional(value, trim="-") if isinstance(value, float) else "" if value is None else str(value)
    )


def _as_csv(rows: list[tuple[object, ...]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_plain, row) for row in rows)
    return text.getvalue()
