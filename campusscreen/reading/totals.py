"""Telling running totals from counts."""

from dataclasses import dataclass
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


@dataclass(frozen=True)
class Trend:
    """The counts of a strand in date order, without its zeros and unreadable cells."""

    counts: list[int]

    @classmethod
    def of(cls, strand: Strand, values: Values) -> "Trend":
        readings = (values.roughly(strand.cells[period]) for period in sorted(strand.cells))
        return cls([count for count in readings if count])

    def rises(self, times: int) -> bool:
        """Tell whether it rises at least so many times, and falls only as the odd correction does."""
        rises = sum(later > earlier for earlier, later in pairwise(self.counts))
        falls = sum(later < earlier for earlier, later in pairwise(self.counts))
        return rises >= times and falls <= rises // 10

    def looks_like_running_total(self, series_name: str) -> bool:
        if self.rises(_RISES_BEYOND_AN_EPIDEMIC):
            return True
        # Testing does not grow as an epidemic does, so a climb of a week's tests a week gives it away sooner.
        climbs = self.rises(_RISES_BEYOND_A_RAMP_UP)
        return series_name == "tests" and climbs and self.counts[-1] >= 0.7 * len(self.counts) * self.counts[0]


def warn_of_running_totals(series: Series, values: Values, notes: Notes) -> None:
    source = series.source
    if source.layout.running_totals is not None or source.name == "participation":
        return
    for strand in series.strands:
        if Trend.of(strand, values).looks_like_running_total(source.name):
            setting = source.setting("running_totals = true")
            notes.add(
                f"{series.table.name}: {quote(strand.title or source.name)} keeps rising, like a running "
                f"total, but is read as new counts. If it is one, set {setting}; if not, set it to false."
            )
