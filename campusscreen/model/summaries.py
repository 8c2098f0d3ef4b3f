"""What the search and the flow see of a table of counts."""

from collections.abc import Sequence
from itertools import compress, count
from typing import NamedTuple

import numpy as np

from campusscreen.model.observations import Track
from campusscreen.model.tracks import MOST_SINGLE_ROWS

_FEW, _FAR = 10, np.log(1.8)


class Summarised(NamedTuple):
    """The track and the week that a summary is about."""

    track: Track
    week: int


class Summariser:
    """Gives each count's distance from the reference's, on a log scale that is gentle near zero.

    A long track is summed by week, with one more summary for how rough it is within the weeks. A week that
    may well be a wild report has none, so that a proposal leaves it to the sampler to believe it or not.
    """

    def __init__(self, tracks: Sequence[Track], reference: np.ndarray) -> None:
        self.tracks, self.subjects, offsets = tracks, list[Summarised](), list[float]()
        self._edges = np.cumsum([0, *(len(track.observed) for track in tracks)])
        self._merges = [_weekly_merge(track) for track in tracks]
        for track, merge in zip(tracks, self._merges, strict=True):
            weeks, offset = (track.rows.last // 7).tolist(), track.series.offset(track.rows)
            weeks = weeks if merge is None else sorted(set(weeks))
            offsets += [offset] * len(weeks)
            if merge is not None:
                weeks, offsets = [*weeks, weeks[-1]], [*offsets, offset / 20]
            self.subjects += [Summarised(track, week) for week in weeks]
        self._reference = self._condensed(reference[None])[0]
        self._offset, self._kept = np.array(offsets) + 0.1 * self._reference, np.ones(len(offsets), bool)
        for track, merge in zip(tracks, self._merges, strict=True):
            if track.rows.wild_share and track.series.format.whole:
                own = [place for place, one in enumerate(self.subjects) if one.track is track][: -1 if merge else None]
                self._kept[own] = ~_stand_out(self._reference[own])
        places = {track.key: count() for track in tracks}
        self.names = list(
            compress((f"{one.track.key} {next(places[one.track.key])}" for one in self.subjects), self._kept)
        )
        self.subjects = list(compress(self.subjects, self._kept))

    def __call__(self, counts: np.ndarray) -> np.ndarray:
        condensed = self._condensed(np.atleast_2d(counts))
        summaries = np.log((condensed + self._offset) / (self._reference + self._offset))[:, self._kept]
        return summaries if counts.ndim > 1 else summaries[0]

    def _condensed(self, counts: np.ndarray) -> np.ndarray:
        if all(merge is None for merge in self._merges):
            return counts
        parts = []
        for own, merge in zip(np.split(counts, self._edges[1:-1], axis=1), self._merges, strict=True):
            if merge is None:
                parts.append(own)
                continue
            sums = own @ merge[0]
            parts += [sums, ((np.sqrt(own) - np.sqrt(sums @ merge[1])) ** 2).mean(axis=1, keepdims=True)]
        return np.hstack(parts)


def _stand_out(counts: np.ndarray) -> np.ndarray:
    """Return which counts are far above, or far below, both neighbours. An end is set beside its one, and the trend."""
    if len(logs := np.log(counts + _FEW)) < 4:
        return np.zeros(len(logs), bool)
    sides = logs - [[2 * logs[1] - logs[2], *logs[:-1]], [*logs[1:], 2 * logs[-2] - logs[-3]]]
    return (sides > _FAR).all(axis=0) | (sides < -_FAR).all(axis=0)


def _weekly_merge(track: Track) -> tuple[np.ndarray, np.ndarray] | None:
    """Return the matrix that sums rows by week, and the one that shares those sums out again evenly."""
    rows = track.rows
    in_week = (rows.last // 7)[:, None] == np.unique(rows.last // 7)
    if len(track.observed) <= MOST_SINGLE_ROWS or in_week.shape[0] == in_week.shape[1]:
        return None
    weights = in_week.T * (rows.days if rows.out_of is None else rows.out_of + 1)
    return in_week.astype(np.float32), (weights / weights.sum(axis=1, keepdims=True)).astype(np.float32)
