"""The programmes on offer."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from campusscreen.model.study import Study
from campusscreen.study.actions import actions_in_words
from campusscreen.study.plan_options import ACTIONS, DEFAULT_LEVELS, KindOfTest, PlanOptions
from campusscreen.study.policy import Policy
from campusscreen.wording import describe_days, describe_rounds, join

NONE, CURRENT = "none", "current"
# Few campuses have reached more than this.
_USUAL_MOST_PARTICIPATION = 0.9
_EXPLORED_DELAYS = (0.5, 1.0, 3.0)
_MOST_EXPLORED_PER_DELAY = 60


@dataclass(frozen=True)
class Family:
    """Programmes that differ only in participation. With a `tilt` of 1, the `favoured` group gets all it can take."""

    test: str
    policy: Policy
    groups: tuple[tuple[str, int], ...]
    most: float
    favoured: str | None = None
    tilt: float = 0

    def at(self, level: float) -> "Candidate":
        """Return the programme in which this share of the whole campus takes part."""
        policy = self.policy.model_copy(update={"participation": self._shares(level) or level})
        return Candidate(describe(policy, self.test), self.test, policy, self, level)

    @property
    def untested(self) -> "Candidate | None":
        """Its other actions alone, under a name that every family with those actions shares."""
        if not any(getattr(self.policy, action) for action in ACTIONS):
            return None
        policy = self.policy.model_copy(update={"participation": 0, "arrival_test": False})
        return Candidate(", ".join([*_other_measures(policy), "no screening"]), self.test, policy, self, 0)

    def changed(self, **settings: Any) -> "Family":
        return replace(self, policy=self.policy.model_copy(update=settings))

    def _shares(self, level: float) -> Mapping[str, float] | None:
        if self.favoured is None:
            return None
        part = dict(self.groups)[self.favoured] / sum(people for _, people in self.groups)
        own = level + self.tilt * (min(level / part, self.most) - level)
        rest = (level - own * part) / (1 - part)
        shares = {name: round(own if name == self.favoured else max(rest, 0), 4) for name, _ in self.groups}
        return shares if len(set(shares.values())) > 1 else None


class Candidate(NamedTuple):
    name: str
    test: str
    policy: Policy
    family: Family | None = None
    level: float | None = None


def list_families(study: Study, options: PlanOptions) -> list[Family]:
    """Return every combination on offer. Their policies have no participation and no start date yet."""
    families = []
    # A delay that is uncertain, or changes by date, is left as it is.
    is_one = "delay_days" not in study.prior and all(entry.delay_days is None for entry in study.settings.calendar)
    current = (study.screening.delay_days if is_one else None,)
    for test, kind in (options.tests or {"": KindOfTest()}).items():
        delays = (kind.delay_days,) if kind.delay_days is not None else options.delay_days or current
        choices: dict[str, Any] = {
            "rounds_per_week": options.rounds_per_week,
            "delay_days": delays,
            "pool_size": options.pool_size if kind.can_pool else (1,),
            "contact_cut": options.contact_cut,
            "isolation_days": options.isolation_days or (None,),
            "arrival_test": options.arrival_test,
            "trigger": options.trigger or (None,),
            **{action: (None, *(getattr(options, action) or ())) for action in ACTIONS},
        }
        shared = {name: getattr(kind, name) for name in ("test", "sensitivity", "specificity", "cost_per_assay")}
        shared |= {"pool_loss": options.pool_loss, "pool_delay_days": options.pool_delay_days}
        for values in itertools.product(*choices.values()):
            own = dict(zip(choices, values, strict=True))
            policy = Policy(
                **own, **shared, classes_cancelled=options.classes_cancelled if own["contact_cut"] else None
            )
            families.append(Family(test, policy, tuple(study.groups.items()), _most_participation(study, options)))
    return families


def list_levels(study: Study, options: PlanOptions) -> list[float]:
    """Return the participation on offer. Nobody can offer more than those who ever take part."""
    if options.participation:
        return list(
            dict.fromkeys(min(level, 1 - study.screening.never_tested_share) for level in options.participation)
        )
    most = _most_participation(study, options)
    return sorted({int(most * (step + 1) / DEFAULT_LEVELS * 1000 + 1e-9) / 1000 for step in range(DEFAULT_LEVELS)})


def list_offered(families: list[Family], levels: list[float], options: PlanOptions) -> list[Candidate]:
    """Return each family at each level. Other actions also come alone, unless every listed level has tests."""
    untested = [one for family in families if (one := family.untested)]
    tested = [family.at(level) for family in families for level in levels if level or not untested]
    return [*untested, *tested] if 0 in levels or not options.participation else tested


def split_between_groups(family: Family) -> Iterator[Family]:
    for (name, _), tilt in itertools.product(family.groups if len(family.groups) > 1 else (), (0.5, 1)):
        yield replace(family, favoured=name, tilt=tilt)


def list_explored(chosen: Candidate, levels: list[float], options: PlanOptions) -> list[Candidate]:
    """Return the programmes that differ from `chosen` only in participation, frequency and delay.

    Unless delays are on offer, others are added for the reader to try. They are never recommended.
    """
    assert chosen.family is not None and chosen.level is not None
    levels, own = sorted({*levels, chosen.level}), chosen.policy.delay_days
    few = len(levels) * len(options.rounds_per_week) <= _MOST_EXPLORED_PER_DELAY
    delays = [own] if own is None else sorted({own, *(options.delay_days or (_EXPLORED_DELAYS if few else ()))})
    return [
        chosen
        if (level, rounds, delay) == (chosen.level, chosen.policy.rounds_per_week, own)
        else chosen.family.changed(rounds_per_week=rounds, delay_days=delay).at(level)
        for level, rounds, delay in itertools.product(levels, options.rounds_per_week, delays)
    ]


def describe(policy: Policy, test: str) -> str:
    """Return a name that no other candidate has."""
    shares = policy.participation
    who = (
        join(f"{share * 100:.6g}% of {name}" for name, share in shares.items())
        if isinstance(shares, dict)
        else f"{shares * 100:.6g}%"
    )
    tested = f"{who} tested {describe_rounds(policy.rounds_per_week)}"
    results = "results as now" if policy.delay_days is None else f"results in {describe_days(policy.delay_days)}"
    parts = [f"{tested} by {test}" if test else tested, results]
    if policy.pool_size > 1:
        parts.append(f"pools of {policy.pool_size}")
    return ", ".join([*parts, *_other_measures(policy)])


def _other_measures(policy: Policy) -> Iterator[str]:
    if policy.contact_cut:
        yield f"contacts cut by {policy.contact_cut * 100:.6g}%"
    if policy.isolation_days is not None:
        yield f"{policy.isolation_days:g} days of isolation"
    if policy.arrival_test:
        yield "everyone tested on arrival"
    yield from actions_in_words(policy).values()
    if policy.trigger:
        yield policy.trigger.in_words


def _most_participation(study: Study, options: PlanOptions) -> float:
    most = _USUAL_MOST_PARTICIPATION if options.max_participation is None else options.max_participation
    return min(most, 1 - study.screening.never_tested_share)
