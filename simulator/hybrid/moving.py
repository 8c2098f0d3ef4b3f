"""The events that move people between places, on lanes: results, releases, and travel from and to the campus."""

from typing import Any, NamedTuple

from simulator.compiling import routine
from simulator.hybrid import tables as at
from simulator.hybrid.events import MOVE_STREAM, as_share, headcount, note_transfer, portion, transfer
from simulator.hybrid.tables import NONE, Model, Scratch, Task, tally_row
from simulator.lanes import Reals, add, any_lane, get, maximum, reals, where
from simulator.noise import Key, uniform


class _Route(NamedTuple):
    source: int
    target: int
    targets: int
    phases: int
    finds_cases: int


@routine
def _own_part(model: Model, scratch: Scratch, route: _Route, target: int, share: Reals, typical: float) -> Reals:
    """Return what a target takes of those still there, where runs differ in the share that moves or in its size."""
    first, last, total, before = route.target, route.target + route.targets - 1, 0.0, 0.0
    for other in range(first, last + 1):
        total += model.places[other].share
        before += model.places[other].share * (other < target)
    own, earlier, of_all = reals(model.places[target].share / total), reals(before / total), reals(typical)
    if model.places[last].never_tested and model.populations[model.places[last].population].willing != NONE:
        own = at.part_in(model, scratch, target, model.places[target].share, 1.0)
        earlier = at.part_in(model, scratch, first, before, 1.0)
        of_all = of_all if target == last else own / (1 - earlier)
    return where(share < 1, share * own / maximum(1 - share * earlier, 1e-9), of_all)


@routine
def _move(model: Model, task: Task, scratch: Scratch, route: _Route, share: Reals, key: Key, whole: Reals) -> None:
    """Move a share of everyone in some phases of a place, divided among the targets by their sizes."""
    source, here, last, shares = route.source, model.places[route.source], route.target + route.targets - 1, 0.0
    differs = any_lane(share < 1) or model.populations[here.population].willing != NONE
    for target in range(route.target, last + 1):
        shares += model.places[target].share
    for phase in range(here.first_phase, here.last_phase if any_lane(share > 0) else 0):
        row, shares_left = model.rows[source, phase], shares
        if row == NONE or not route.phases >> phase & 1:
            continue
        for target in range(route.target, last + 1):
            typical, moved = 1.0 if target == last else model.places[target].share / shares_left, reals(0)
            part = _own_part(model, scratch, route, target, share, typical) if differs else reals(typical)
            shares_left -= model.places[target].share
            for stage in range(model.phases[phase].stages):
                people = get(scratch.state, row + stage)
                if differs or target < last:
                    stream = model.streams[source, phase] + MOVE_STREAM + ((target - route.target) << 10)
                    people = where(part < 1, portion(reals(0), people * part, uniform(key, stream), whole), people)
                transfer(model, scratch, source, target, phase, stage, people)
                moved += people
            note_transfer(model, scratch, source, target, phase, moved)
            scratch.occupied[target] = task.follows_confined or not model.places[target].confined
            if route.finds_cases:
                add(scratch.state, tally_row(model, here.population, at.ENTERING_ISOLATION), moved)


@routine
def move(model: Model, task: Task, scratch: Scratch, event: Any, key: Key, whole: Reals) -> None:
    if scratch.occupied[event.source]:
        route = _Route(event.source, event.target, event.targets, event.phases, event.finds_cases)
        share = as_share(at.amount(scratch, event.share))
        _move(model, task, scratch, route, share, key, whole)
        if event.empties and not any_lane(share < 1):
            scratch.occupied[event.source] = False


@routine
def travel(model: Model, task: Task, scratch: Scratch, event: Any, key: Key, whole: Reals) -> None:
    """Send people away, or bring them back, so that the event's share of those who are free to travel is present."""
    away, free = headcount(model, scratch, event.source), reals(0)
    for place in range(event.target, event.target + event.targets):
        free += headcount(model, scratch, place)
    surplus = free - (free + away) * event.present
    leaving = as_share(surplus / maximum(free, 1e-6))
    for place in range(event.target, event.target + event.targets if event.present < 1 else 0):
        _move(model, task, scratch, _Route(place, event.source, 1, event.phases, 0), leaving, key, whole)
    if event.returns:
        coming = as_share((0 - surplus) / maximum(away, 1e-6)) if event.present < 1 else reals(1)
        route = _Route(event.source, event.target, event.targets, event.phases, 0)
        _move(model, task, scratch, route, coming, key, whole)
