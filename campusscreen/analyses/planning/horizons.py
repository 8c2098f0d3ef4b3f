"""The weeks that a plan covers: ahead of the data, the fitted term itself, or a new term."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from campusscreen.analyses.fits.result import FitResult
from campusscreen.analyses.futures.futures import Futures
from campusscreen.analyses.futures.rates import rates_through
from campusscreen.analyses.replays.replay import Arm, Replay
from campusscreen.analyses.scenarios.comparison import replay_of
from campusscreen.analyses.scenarios.triggers import run_policy
from campusscreen.model.policies import apply_policy
from campusscreen.model.screening import new_term_programme
from campusscreen.model.study import Study
from campusscreen.study.policy import NO_SCREENING, Policy
from simulator.hybrid.programme import Programme
from simulator.hybrid.quantities import columns_of, split_group

_RATES = ("beta_campus", "beta_community", "beta_cross", "outside_rate")


@dataclass(frozen=True)
class Horizon:
    """Runs to replay, and the programme that holds in them if nothing is changed."""

    study: Study
    replay: Replay
    current: Programme

    @property
    def first_day(self) -> date:
        """The day from which a programme can act. In a study that follows from an index case, it must be known."""
        first = self.replay.first_date + timedelta(self.replay.first_day)
        return max(first, self.study.settings.index_reported or first)

    @cached_property
    def unscreened(self) -> Arm:
        return self.run(NO_SCREENING)

    def spread_over(self, draws: int) -> "Horizon":
        """Return so many of its draws, evenly from the smallest epidemic to the largest.

        A few then stand for the rest. And the kernel, which takes runs in blocks, is quickest when a block's are alike.
        """
        order = self.unscreened.outcomes["campus_infections_with_follow_up"].argsort(kind="stable")
        return replace(self, replay=self.replay.take(order[(2 * np.arange(draws) + 1) * len(order) // (2 * draws)]))

    def run(self, policy: Policy) -> Arm:
        policy = policy.model_copy(update={"start": self.first_day})
        changed = apply_policy(
            policy, self.current, self.replay.first_date, "plan", self.study, self.replay.structure.course
        )
        return run_policy(self.replay, policy, self.current, changed)


@dataclass(frozen=True)
class Horizons:
    """The horizon of a study's plan, for any of the fit's draws."""

    fit: FitResult
    study: Study
    seed: int

    def of(self, draws: range, factor: float) -> Horizon:
        """Return it for these draws, with the coming transmission times `factor`."""
        study, problem, rows = self.study, self.fit.problem, np.array(draws)
        options = study.settings.plan
        if options.horizon == "past":
            replay = replay_of(study, problem, self.fit.filtered(self.seed)).take(rows)
            return Horizon(study, replace(replay, groups=()), problem.programme)
        weeks = options.weeks_covered(study.as_stated.weeks)
        if options.horizon == "ahead" or not study.has_data:
            futures = self._futures.take(rows)
            replay, current = futures.for_scenarios(weeks), futures.programme(weeks)
        else:
            replay = self._new_term(rows, weeks)
            current = new_term_programme(study, problem.structure.course, weeks)
        every = range(replay.weeks.stop + replay.follow_up_weeks)
        scaled = {
            key: factor * np.column_stack(columns_of(values, every))
            for key, values in replay.parameters.items()
            if split_group(key)[0] in _RATES
        }
        return Horizon(study, replace(replay, parameters={**replay.parameters, **scaled}), current)

    @cached_property
    def _futures(self) -> Futures:
        return Futures.of(self.fit, self.study, self.seed)

    def _new_term(self, rows: np.ndarray, weeks: int) -> Replay:
        """It has the fitted start and rates, and chance of its own."""
        study, problem = self.study, self.fit.problem
        every = weeks + study.model.follow_up_weeks
        seed = int(np.random.default_rng([self.seed, rows[0]]).integers(2**62))
        return Replay(
            structure=problem.structure,
            parameters=rates_through(problem, self.fit.filtered().values[rows], every, seed),
            engine=problem.engine,
            seed=seed,
            noise=np.broadcast_to(rows[:, None], (len(rows), 7 * every)),
            first_date=study.end + timedelta(days=1),
            weeks=range(weeks),
            follow_up_weeks=study.model.follow_up_weeks,
            costs=study.settings.costs,
        )
