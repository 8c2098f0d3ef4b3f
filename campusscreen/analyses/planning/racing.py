"""Try many programmes on a few draws, and spend all the draws on those that could decide the answer."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from campusscreen.analyses.planning import search
from campusscreen.analyses.planning.candidates import CURRENT, NONE, Candidate
from campusscreen.analyses.planning.horizons import Horizon
from campusscreen.progress import Progress

FINALISTS = 6
FIRST_DRAWS = 128
# With no more programmes on offer than this, a race would save little.
FEW_PROGRAMMES = 24
# A programme goes on if it leads in so many resamples of its first draws.
_RESAMPLES, _LEAST_LEADS = 40, 2


@dataclass
class Race:
    """`table` has each candidate's row, from all the horizon's draws or from the `first` alone.

    `broken` has the excess of any that kept the limits here, and not on other draws.
    """

    horizon: Horizon
    first: Horizon
    client: Any
    progress: Progress
    candidates: dict[str, Candidate] = field(default_factory=dict)
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    draws: dict[str, np.ndarray] = field(default_factory=dict)
    broken: dict[str, pd.Series] = field(default_factory=dict)
    _first_draws: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def over(cls, horizon: Horizon, offered: int, client: Any, progress: Progress) -> "Race":
        draws = len(horizon.replay.noise)
        every = horizon.spread_over(draws)
        is_worth_it = offered > FEW_PROGRAMMES and draws > 2 * FIRST_DRAWS
        return cls(every, horizon.spread_over(FIRST_DRAWS) if is_worth_it else every, client, progress)

    @property
    def excess(self) -> pd.DataFrame:
        return self._excess_of(self.table)

    def enter(self, new: Sequence[Candidate], doing: str) -> None:
        table, draws = self._evaluate(self.first, new, doing)
        self.table, self._first_draws = pd.concat([self.table, table]), self._first_draws | draws
        self.candidates |= {candidate.name: candidate for candidate in new}
        self.draws |= draws if self.first is self.horizon else {}
        self.settle()

    def settle(self) -> None:
        """Go on until all who lead, or might, have had every draw."""
        if self.first is not self.horizon:
            self._go_on([NONE, CURRENT, *self._might_lead()])
            while self._go_on(self._leaders(self.table)):
                pass

    def _go_on(self, names: Iterable[str]) -> bool:
        if new := [self.candidates[name] for name in dict.fromkeys(names) if name not in self.draws]:
            table, draws = self._evaluate(self.horizon, new, "Going on with")
            self.table = pd.concat([self.table.drop(table.index), table]).loc[list(self.candidates)]
            self.draws |= draws
        return bool(new)

    def _might_lead(self) -> pd.Index:
        """All candidates share each resample, so that it is their differences which count."""
        draws, leads = np.array(list(self._first_draws.values())), pd.Series(0, self.table.index)
        for resample in self._resamples:
            figures = search.deciding_figures(draws[..., resample], self.horizon.study)
            leads[self._leaders(pd.DataFrame({**figures, "participation": self.table["participation"]}))] += 1
        return leads.index[leads >= _LEAST_LEADS]

    def _leaders(self, table: pd.DataFrame) -> pd.Index:
        """Return the frontier and the finalists, or the nearest if none keeps the limits."""
        study, excess = self.horizon.study, self._excess_of(table)
        best = search.by_preference(table, excess, study)[:FINALISTS]
        return search.frontier_of(table, excess, study).union(best if len(best) else [excess.max(axis=1).idxmin()])

    def _excess_of(self, table: pd.DataFrame) -> pd.DataFrame:
        excess = search.excess_over_limits(table, self.horizon.study.settings.plan)
        for name, own in self.broken.items():
            excess.loc[name] = own
        return excess

    def _evaluate(self, horizon: Horizon, candidates: Sequence[Candidate], doing: str) -> search.Evaluated:
        report = self.progress(f"{doing} {len(candidates):,} programmes on {len(horizon.replay.noise):,} draws")
        return search.evaluate(horizon, candidates, self.client, report)

    @cached_property
    def _resamples(self) -> np.ndarray:
        return np.random.default_rng(self.horizon.replay.seed).integers(FIRST_DRAWS, size=(_RESAMPLES, FIRST_DRAWS))
