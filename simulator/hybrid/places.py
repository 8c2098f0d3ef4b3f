"""Where a person can be. Everyone is in exactly one stage of one phase of one place."""

from enum import StrEnum
from typing import NamedTuple

from simulator.hybrid.description import Phase


class Role(StrEnum):
    FREE = "free"  # a cohort, the people who are never tested, or the town
    KNOWN = "known"  # released, and no longer screened
    EXEMPT = "exempt"  # known and recovered, until screened again
    AWAY = "away"  # from the campus, where they neither infect, nor are infected or found
    WAITING = "waiting"  # for a true positive result
    WRONGLY_WAITING = "wrongly waiting"
    TRACED = "traced"  # and not yet reached
    QUARANTINED = "quarantined"
    ISOLATED = "isolated"  # until no longer infectious
    STAYING = "staying"  # isolated until a set time
    WRONGLY_STAYING = "wrongly staying"


IN_BEDS = (Role.ISOLATED, Role.STAYING, Role.WRONGLY_STAYING)
CONFINED = (*IN_BEDS, Role.QUARANTINED)
SET_ASIDE = (Role.TRACED, Role.QUARANTINED)
ALREADY_FOUND = (*IN_BEDS, Role.WAITING, Role.KNOWN, Role.AWAY)
UNTIMED = (Role.FREE, Role.KNOWN, Role.AWAY, Role.ISOLATED)
# Those who fall ill here stay where they are.
HOLD_THE_ILL = (*IN_BEDS, Role.AWAY)


class Place(NamedTuple):
    """`population` counts the campus's groups and then the town. People who leave at one time share a `number`.

    Where runs change between programmes, each `programme` has its own places with a time to leave.
    """

    population: int
    role: Role
    number: int = 0
    programme: int = 0


def can_hold(role: Role, course: tuple[Phase, ...]) -> list[bool]:
    """Return, for each phase, whether anyone in this role can be in it."""
    first, wanes = 0, course[-1].then is not None
    if role is Role.EXEMPT and not wanes:
        first = len(course) - 1
    elif role in (Role.WAITING, Role.KNOWN, Role.ISOLATED, Role.STAYING) and not wanes:
        entered = {phase.branch.to for phase in course if phase.branch and phase.branch.isolates}
        first = min(at for at, one in enumerate(course) if one.positivity or one.infectiousness or one.name in entered)
    return [index >= first and (role in HOLD_THE_ILL or not phase.only_isolated) for index, phase in enumerate(course)]
