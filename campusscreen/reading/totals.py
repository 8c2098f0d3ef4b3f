"""Telling running totals from counts."""

from itertools import pairwise

from campusscreen.reading.names import understand
from campusscreen.reading.series import Series, Strand
from campusscreen.reading.source import Notes, quote
from campusscreen.reading.values import Values

_RISES_BEYOND_AN_EPIDEMIC = 7
_RISES_BEYOND_A_RAMP_UP = 4


def holds_running_totals(series: Series, notes: Notes) -> bool:
    """Return what the study says, or else what the columns' names say."""
    stated = series.source.layout.running_totals
    if series.source.name == "participation":
        return False
    if stated is not None:
        return stated
    if not series.strands or not all(understand(s.title).has("cumulative") for s in series.strands):
        return False
    notes.add(
        f"{series.table.name}: going by its name, {quote(series.strands[0].title)} is read as a running "
        f"total. To say whether it is, set {series.source.setting('running_totals = true or false')}."
    )
    return True


def looks_like_running_total(series: Series, strand: Strand, values: Values) -> bool:
    """Tell whether a strand rises for longer than counts do, allowing for the odd correction."""
    readings = (values.roughly(strand.cells[period]) for period in sorted(strand.cells))
    counts = [count for count in readings if count]
    rises = sum(later > earlier for earlier, later in pairwise(counts))
    falls = sum(later < earlier for earlier, later in pairwise(counts))
    if rises >= _RISES_BEYOND_AN_EPIDEMIC:
        return falls <= rises / 10
    # Testing does not grow as an epidemic does, so a steady climb gives it away sooner.
    climbs = rises >= _RISES_BEYOND_A_RAMP_UP and not falls and counts[-1] >= 0.7 * len(counts) * counts[0]
    return climbs and series.source.name == "tests"


def warn_of_running_totals(series: Series, values: Values, notes: Notes) -> None:
    source = series.source
    if source.layout.running_totals is not None or source.name == "participation":
        return
    for strand in series.strands:
        if looks_like_running_total(series, strand, values):
            setting = source.setting("running_totals = true")
            notes.add(
                f"{series.table.name}: {quote(strand.title or source.name)} keeps rising, like a running "
                f"total, but is read as new counts. If it is one, set {setting}; if not, set it to false."
            )
