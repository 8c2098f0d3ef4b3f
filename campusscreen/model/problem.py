"""A study as a problem of inference."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from campusscreen.errors import InputError
from campusscreen.model.observations import Needs, Outputs, Track, needs_of
from campusscreen.model.rows_of_runs import Meaning
from campusscreen.model.specification import Specification
from campusscreen.model.study import Study
from campusscreen.model.summaries import Summariser
from inference.priors import Prior
from simulator.hybrid.description import Structure
from simulator.hybrid.engine import Runs, run
from simulator.hybrid.programme import Programme
from simulator.hybrid.tables import ADAPTIVE


@dataclass(frozen=True, kw_only=True)
class CampusProblem:
    """A table of counts has a column for each fitted row, track after track."""

    specification: Specification
    programme: Programme
    tracks: tuple[Track, ...]
    meaning: Meaning
    engine: str
    blind: bool = False

    @property
    def structure(self) -> Structure:
        return self.specification.structure

    @property
    def prior(self) -> Prior:
        return self.specification.prior

    @property
    def fixed(self) -> dict[str, float]:
        return self.specification.fixed

    @cached_property
    def fitted_tracks(self) -> tuple[Track, ...]:
        return tuple(track.take(track.fitted) for track in self.tracks if track.fitted.any())

    @cached_property
    def observation(self) -> np.ndarray:
        return np.concatenate([np.empty(0), *(track.observed for track in self.fitted_tracks)])

    def labels(self, start: date) -> list[str]:
        """Return a name for each count of the `observation`, in a study that begins on this day."""
        return [f"{one.key} {start + timedelta(day)}" for one in self.fitted_tracks for day in one.rows.first.tolist()]

    @cached_property
    def summarise(self) -> Summariser:
        return Summariser(self.fitted_tracks, np.zeros_like(self.observation) if self.blind else self.observation)

    @cached_property
    def needs(self) -> Needs:
        return needs_of(self.fitted_tracks, self.meaning, self.programme.weeks)

    @cached_property
    def tame(self) -> "CampusProblem":
        """The same with no wild reports, for approximations that take all noise to be normal."""
        return replace(self, tracks=tuple(track.tame for track in self.tracks))

    def blinded(self) -> "CampusProblem":
        return replace(self, blind=True)

    def parameters(self, values: np.ndarray) -> dict[str, Any]:
        return self.specification.parameters(values)

    def run(self, values: np.ndarray, seed: int, programme: Programme | None = None, **options: Any) -> Runs:
        """Run the term, or another programme, once for each row of values."""
        programme, parameters = programme or self.programme, self.parameters(values)
        return run(self.structure, programme, parameters, runs=len(values), seed=seed, engine=self.engine, **options)

    def outputs(self, values: np.ndarray, seed: int, tracks: Sequence[Track] | None = None, **options: Any) -> Outputs:
        """Run the term for what these tracks need, or else the fitted ones."""
        needs = self.needs if tracks is None else needs_of(tracks, self.meaning, self.programme.weeks)
        runs = self.run(values, seed, weekly=needs.weekly, daily=needs.daily, **options)
        return Outputs(runs.weekly, runs.daily, self.parameters(values), self.meaning)

    def simulate(self, values: np.ndarray, seed: int, noise: np.ndarray | None = None) -> np.ndarray:
        """Return, for each row of values, the counts that match `observation`."""
        noise = np.arange(len(values)) if noise is None else noise
        return self.counts_of(self.outputs(values, seed, noise=noise), seed, noise)

    def counts_of(self, outputs: Outputs, seed: int, noise: np.ndarray) -> np.ndarray:
        if self.engine == "ode":
            return np.hstack([outputs.expected(track) for track in self.fitted_tracks])
        return np.hstack(outputs.drawn(self.fitted_tracks, seed, noise))


def make_problem(study: Study, engine: str | None = None) -> CampusProblem:
    tracks, meaning, *_ = study.observations
    if study.has_data and not any(track.fitted.any() for track in tracks):
        raise InputError(
            f"{study.source}: there is nothing to fit. Every week's positives and community cases are missing or "
            "unfitted, or come without tests. Check the table with `campusscreen data`."
        )
    # Without data, whether a few cases take off is the whole question.
    automatic = ADAPTIVE if study.has_data else "mixed"
    return CampusProblem(
        specification=study.specification,
        programme=study.programme,
        tracks=tracks,
        meaning=meaning,
        engine=engine or (automatic if study.model.engine == "auto" else study.model.engine),
    )


def problem_to_fit(study: Study) -> CampusProblem:
    """Return the problem, for work that makes no sense without counts."""
    if not study.has_data:
        raise InputError(f"{study.source}: this needs counts, and the study has no [data]. Add that table.")
    return make_problem(study)
