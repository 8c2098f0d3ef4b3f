"""Meals and visits: what students leave in shared places, and what they catch there."""

import numpy as np

from simulator.compiling import inlined, routine
from simulator.dormitory.cases import infect
from simulator.dormitory.model import TICKS_PER_DAY, Rules
from simulator.dormitory.world import (
    CALLS,
    CARS,
    DIRTY,
    HOSTS,
    INFECTIOUS,
    MEAL,
    MEALS,
    NOBODY,
    OUTINGS,
    PRESENT,
    SUSCEPTIBLE,
    TRIPS,
    VISIT,
    VISITOR,
    WALKS,
    World,
    luck,
    pick,
    schedule,
)
from simulator.draws import reseed, uniform

MEAL_STARTS, MEAL_TICKS = (14, 22, 34), 4
VISITING_TICKS = np.r_[18:22, 26:34, 38:44]
_ELEVATOR_STOP = 1


@routine
def _deposit(world: World, rules: Rules, who: int, stops: int) -> None:
    chance = rules.shedding * (rules.mask_shedding if world.students[who].masked else 1.0)
    for stop in range(stops):
        if uniform(world.source) < chance:
            world.places[world.path[stop]].contaminated = True
            world.tally[DIRTY] = 1


@routine
def _pick_up(world: World, rules: Rules, who: int, stops: int, level: float, contact: float, tick: int) -> None:
    """Try the places of the path in order, and the elevator's other riders, all on the one draw `level`."""
    chance = rules.catching * (rules.mask_catching if world.students[who].masked else 1.0)
    escape = 1.0
    for stop in range(stops):
        place = world.places[world.path[stop]]
        if stop == _ELEVATOR_STOP:
            escape *= 1 - contact
        if place.contaminated:
            escape *= 1 - chance
        if level < 1 - escape:
            infect(world, rules, who, np.int64(place.route), tick)
            return


@routine
def plan_meal(world: World, start: int) -> None:
    students, source, key = world.students, world.source, world.keys[MEALS]
    for who in range(len(students)):
        if not students[who].has_left:
            tick = start + int(luck(source, key, who, start) * MEAL_TICKS)
            schedule(world.calendar, world.links, MEAL, who, tick)


@routine
def _fill_cars(world: World, rules: Rules, tick: int, journey: int) -> int:
    """Shuffle each building's travellers into elevator cars, and return the number of cars."""
    students, riders, source = world.students, world.riders, world.source
    seated = cars = 0
    who = world.calendar[MEAL, tick]
    while who != NOBODY:
        # Meals are planned in the students' order, so a building's travellers come one after another.
        home, first = students[who], seated
        reseed(source, world.keys[CARS], np.int64(home.building), journey)
        while who != NOBODY and students[who].building == home.building:
            if students[who].present:
                seat = first + pick(source, seated - first + 1)
                riders[seated] = riders[seat]
                riders[seat] = who
                seated += 1
            who = world.links[MEAL, who]
        for start in range(first, seated, rules.elevator_limit):
            car = world.cars[cars]
            car.start, car.stop = start, min(start + rules.elevator_limit, seated)
            car.elevator = home.first_elevator + pick(source, np.int64(home.elevators))
            car.cases = 0
            cars += 1
    return cars


@inlined
def _set_meal_path(path: np.ndarray, student: np.record, elevator: int, window: int) -> None:
    path[0], path[1], path[2], path[3] = student.hallway, elevator, student.ground_floor, window


@routine
def _contact_in_car(world: World, rules: Rules, who: int, car: np.record) -> float:
    chance = rules.elevator_contact * rules.catching
    chance *= rules.mask_catching if world.students[who].masked else 1.0
    escape = 1.0
    for seat in range(car.start, car.stop):
        rider = world.students[world.riders[seat]]
        if rider.stage == INFECTIOUS:
            escape *= 1 - chance * (rules.mask_shedding if rider.masked else 1.0)
    return 1 - escape


@routine
def fetch_meals(world: World, rules: Rules, tick: int) -> None:
    students, riders, source, key = world.students, world.riders, world.source, world.keys[TRIPS]
    for leg in range(rules.passes):
        journey, stops = 2 * tick + leg, 4 - leg  # the way back has no window
        cars = _fill_cars(world, rules, tick, journey)
        for number in range(cars):
            car = world.cars[number]
            for seat in range(car.start, car.stop):
                who = np.int64(riders[seat])
                if students[who].stage == INFECTIOUS:
                    car.cases += 1
                    window = int(luck(source, key, who, journey) * rules.windows)
                    _set_meal_path(world.path, students[who], car.elevator, window)
                    _deposit(world, rules, who, stops)
        for number in range(cars):
            car = world.cars[number]
            # Nearly every draw is above this bound on the risk, and needs no look at the path.
            bound = rules.catching * (stops + rules.elevator_contact * car.cases)
            for seat in range(car.start, car.stop):
                who = np.int64(riders[seat])
                level = luck(source, key, who, journey)
                if level < bound and students[who].stage == SUSCEPTIBLE:
                    _set_meal_path(world.path, students[who], car.elevator, pick(source, rules.windows))
                    _pick_up(world, rules, who, stops, level, _contact_in_car(world, rules, who, car), tick)


@routine
def plan_visits(world: World, rules: Rules, day: int) -> None:
    source, key = world.source, world.keys[OUTINGS]
    for who in range(len(world.students)):
        if luck(source, key, who, day) < rules.visit_share:
            time = VISITING_TICKS[pick(source, np.int64(len(VISITING_TICKS)))]
            schedule(world.calendar, world.links, VISIT, who, day * TICKS_PER_DAY + time)


@routine
def _find_host(world: World, who: int, tick: int) -> int:
    students = world.students
    start, stop = students[who].room_start, students[who].room_stop
    hosts = world.tally[PRESENT]
    for other in range(start, stop):
        hosts -= students[other].present
    if hosts == 0 or not students[who].present:
        return NOBODY
    reseed(world.source, world.keys[HOSTS], who, tick)
    while True:
        host = pick(world.source, np.int64(len(students)))
        if students[host].present and not start <= host < stop:
            return host


@routine
def _set_visit_path(world: World, who: int) -> int:
    """Lay out the way to the host's door, and return its number of stops."""
    path, visitor = world.path, world.students[who]
    host = world.students[visitor.host]
    path[0] = visitor.hallway
    path[1] = visitor.first_elevator + pick(world.source, np.int64(visitor.elevators))
    if host.building == visitor.building:
        path[2] = host.hallway
        return 3
    path[2], path[3] = visitor.ground_floor, host.ground_floor
    path[4] = host.first_elevator + pick(world.source, np.int64(host.elevators))
    path[5] = host.hallway
    return 6


@routine
def _meet(world: World, rules: Rules, who: int, tick: int) -> None:
    visitor = world.students[who]
    host = world.students[visitor.host]
    for other in range(np.int64(host.room_start), np.int64(host.room_stop)):
        resident = world.students[other]
        if not resident.present:
            continue
        if visitor.stage == SUSCEPTIBLE and resident.stage == INFECTIOUS:
            target = who
        elif visitor.stage == INFECTIOUS and resident.stage == SUSCEPTIBLE:
            target = other if rules.visits_reach_room or other == visitor.host else NOBODY
        else:
            continue
        occasion = tick + (other - host.room_start) * world.calendar.shape[1]
        if target != NOBODY and luck(world.source, world.keys[CALLS], who, occasion) < rules.room_transmission:
            infect(world, rules, target, VISITOR, tick)


@routine
def pay_visits(world: World, rules: Rules, tick: int) -> None:
    students, visitors = world.students, world.riders
    count = 0
    who = np.int64(world.calendar[VISIT, tick])
    while who != NOBODY:
        students[who].host = _find_host(world, who, tick)
        if students[who].host != NOBODY:
            visitors[count] = who
            count += 1
        who = world.links[VISIT, who]
    for leg in range(rules.passes):
        for stage in (INFECTIOUS, SUSCEPTIBLE):
            for number in range(count):
                who = visitors[number]
                if students[who].stage != stage:
                    continue
                level = luck(world.source, world.keys[WALKS], who, 2 * tick + leg)
                stops = _set_visit_path(world, who)
                if stage == INFECTIOUS:
                    _deposit(world, rules, who, stops)
                else:
                    _pick_up(world, rules, who, stops, level, 0.0, tick)
    for number in range(count):
        _meet(world, rules, np.int64(visitors[number]), tick)
