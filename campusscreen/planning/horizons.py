"""The weeks that a plan covers: ahead of the data, the fitted term itself, or a new term."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from campusscreen.fits.fit import Fit
from campusscreen.forecasting import walk_on
from campusscreen.scenarios.comparison import past_world
from campusscreen.scenarios.world import ENTRIES, Arm, World
from campusscreen.study.offer import Offer
from campusscreen.study.policy import Policy, apply_policy
from campusscreen.study.sections import Costs
from inference.terms import Terms
from simulator.hybrid.engine import State
from simulator.hybrid.model import WEEKLY_PARAMETERS, Programme, columns_of


@dataclass(frozen=True)
class Horizon:
    """A world, and the programme that holds in it if nothing is changed."""

    world: World
    current: Programme

    @property
    def first_day(self) -> date:
        return self.world.first_date + timedelta(weeks=self.world.weeks.start)

    def run(self, policy: Policy) -> Arm:
        policy, world = policy.model_copy(update={"start": self.first_day}), self.world
        return world.run(
            apply_policy(policy, self.current, world.first_date, world.structure.import_days, "plan"), policy
        )


def make_horizon(fit: Fit, offer: Offer, costs: Costs | None, seed: int, draws: range, factor: float) -> Horizon:
    """Return the offer's horizon for some of the fit's terms, with coming transmission multiplied by `factor`."""
    study, problem, rows = fit.study, fit.problem, np.array(draws)
    if offer.horizon == "past":
        terms = fit.terms(seed)
        own = Terms(terms.values[rows], terms.noise[rows], terms.seed, terms.state, terms.effective_particles)
        return Horizon(replace(past_world(study, problem, own), costs=costs), problem.programme)

    ahead = offer.horizon == "ahead"
    weeks = offer.weeks_covered(study.weeks)
    counted = range(study.weeks, study.weeks + weeks) if ahead else range(weeks)
    rng = np.random.default_rng([seed, draws.start])
    # A new term repeats the fitted weeks' rates. Beyond them, rates wander as their prior allows.
    parameters = walk_on(problem, fit.values[rows], max(counted.stop - study.weeks, 0), rng)
    for name in WEEKLY_PARAMETERS:
        parameters[name] = factor * np.column_stack(columns_of(parameters[name], range(counted.stop)))
    parameters["beta_cross"] = factor * parameters["beta_cross"]
    latest = Programme.from_weeks([problem.programme.days[-1]] * weeks)
    world = World(
        structure=problem.structure,
        parameters=parameters,
        engine=problem.engine,
        seed=int(rng.integers(2**62)),
        noise=np.broadcast_to(rows[:, None], (len(rows), weeks + study.model.follow_up_weeks)),
        first_date=study.start if ahead else study.end + timedelta(days=1),
        weeks=counted,
        follow_up_weeks=study.model.follow_up_weeks,
        costs=costs,
        false_stay_days=study.disease.asymptomatic_days,
        resume=State(study.weeks, fit.arrays["end_state"]).take(rows) if ahead else None,
        earlier_entries=dict(zip(ENTRIES, fit.arrays["end_entries"][:, rows], strict=True)) if ahead else None,
    )
    return Horizon(world, Programme(problem.programme.days * ahead + latest.days))
