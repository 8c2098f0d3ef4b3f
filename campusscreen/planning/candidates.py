"""The programmes on offer."""

import itertools
import math
from typing import Any, NamedTuple

from campusscreen.study.offer import DEFAULT_LEVELS, KindOfTest, Offer
from campusscreen.study.policy import Policy
from campusscreen.study.study import Study
from campusscreen.wording import describe_days, describe_rounds

NONE, CURRENT = "none", "current"
# Few campuses have reached more than this.
_USUAL_MOST_PARTICIPATION = 0.9
_EXPLORED_DELAYS = (0.5, 1.0, 3.0)
_MOST_EXPLORED_PER_DELAY = 60


class Candidate(NamedTuple):
    name: str
    test: str
    policy: Policy


def list_candidates(study: Study, offer: Offer) -> list[Candidate]:
    """Return every combination on offer. Their policies have no start date yet."""
    candidates = []
    for test, kind in (offer.tests or {"": KindOfTest()}).items():
        delays = (
            (kind.delay_days,) if kind.delay_days is not None else offer.delay_days or (study.screening.delay_days,)
        )
        options: dict[str, Any] = {
            "participation": offer.participation or _usual_levels(study, offer),
            "rounds_per_week": offer.rounds_per_week,
            "delay_days": delays,
            "pool_size": offer.pool_size if kind.can_pool else (1,),
            "contact_cut": offer.contact_cut,
            "isolation_days": offer.isolation_days or (None,),
            "arrival_test": offer.arrival_test,
        }
        shared = {name: getattr(kind, name) for name in ("sensitivity", "specificity", "cost_per_assay")}
        shared |= {"pool_loss": offer.pool_loss, "pool_delay_days": offer.pool_delay_days}
        for values in itertools.product(*options.values()):
            policy = Policy(**dict(zip(options, values, strict=True)), **shared)
            candidates.append(Candidate(describe(policy, test), test, policy))
    return candidates


def list_explored(candidates: list[Candidate], chosen: Candidate, offer: Offer) -> list[Candidate]:
    """Return the programmes that differ from `chosen` only in participation, frequency and delay.

    Unless delays are on offer, others are added for the reader to try. They are never recommended.
    """
    others = set(Policy.model_fields) - {"participation", "rounds_per_week", "delay_days"}
    alike = [
        candidate
        for candidate in candidates
        if candidate.test == chosen.test
        and all(getattr(candidate.policy, name) == getattr(chosen.policy, name) for name in others)
    ]
    if offer.delay_days or len(alike) > _MOST_EXPLORED_PER_DELAY:
        return alike
    delays = sorted({*_EXPLORED_DELAYS, chosen.policy.delay_days})
    policies = [candidate.policy.model_copy(update={"delay_days": delay}) for candidate in alike for delay in delays]
    return [Candidate(describe(policy, chosen.test), chosen.test, policy) for policy in policies]


def describe(policy: Policy, test: str) -> str:
    """Return a name that no other candidate has."""
    parts = [
        f"{policy.participation * 100:.6g}% tested {describe_rounds(policy.rounds_per_week)}"
        + f" by {test}" * bool(test),
        f"results in {describe_days(policy.delay_days)}",
        *[f"pools of {policy.pool_size}"] * (policy.pool_size > 1),
        *[f"contacts cut by {(policy.contact_cut or 0) * 100:.6g}%"] * bool(policy.contact_cut),
        *([] if policy.isolation_days is None else [f"{policy.isolation_days:g} days of isolation"]),
        *["everyone tested on arrival"] * policy.arrival_test,
    ]
    return ", ".join(parts)


def _usual_levels(study: Study, offer: Offer) -> list[float]:
    most = _USUAL_MOST_PARTICIPATION if offer.max_participation is None else offer.max_participation
    most = min(most, 1 - study.screening.never_tested_share)
    levels = {most * (step + 1) / DEFAULT_LEVELS for step in range(DEFAULT_LEVELS)}
    # The levels that just fill the laboratory or spend the budget, which an even grid would miss.
    filling = (_affordable_tests(study, offer, rounds) / study.campus.population for rounds in offer.rounds_per_week)
    levels |= {level for level in filling if 0.001 <= level < most}
    return sorted({math.floor(level * 1000 + 1e-9) / 1000 for level in levels})


def _affordable_tests(study: Study, offer: Offer, rounds: float) -> float:
    """Return the most unpooled tests that each round can have."""
    costs, most = study.settings.costs, math.inf
    price = 1 if costs is None else costs.per_sample + costs.per_assay
    if offer.budget is not None and price:
        most = offer.budget / price / math.ceil(rounds * offer.weeks_covered(study.weeks))
    return most if offer.max_weekly_assays is None else min(most, offer.max_weekly_assays / math.ceil(rounds))
