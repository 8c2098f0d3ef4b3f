"""The dormitory kernel against a plain rewrite that looks at every student on every tick."""

import math
import random
from collections import Counter, defaultdict
from types import SimpleNamespace

import numpy as np
import pytest

from campusscreen.companions.dormitory.scenario import Scenario
from campusscreen.companions.dormitory.settings import Settings
from simulator.dormitory.model import ROUTES

VISITING = [*range(18, 22), *range(26, 34), *range(38, 44)]


class PlainCampus:
    def __init__(self, settings, seed):
        self.settings, self.random, self.tick = settings, random.Random(seed), 0
        self.students, self.rooms, self.dirty, self.counts = [], defaultdict(list), set(), Counter()
        for building, hall in enumerate(settings.halls):
            for number in range(hall.students):
                room = number // settings.room_size
                student = SimpleNamespace(
                    room=(building, room),
                    building=building,
                    hallway=("hallway", building, room // hall.rooms_per_floor),
                    ground=("ground_floor", building),
                    elevators=[("elevator", building, lift) for lift in range(hall.elevators)],
                    mask=1 - settings.mask_protection * self.happens(settings.mask_share),
                    offset=self.random.randrange(self.test_interval),
                    **{
                        "stage": "S",
                        "gone": False,
                        "bed_until": 0,
                        "result": None,
                        "meal": None,
                        "visit": None,
                    },
                )
                self.students.append(student)
                self.rooms[student.room].append(student)
        for student in self.random.sample(self.students, settings.initial_cases):
            self.infect(student, "initial")

    @property
    def test_interval(self):
        return round(7 / (self.settings.rounds_per_week or 1))

    def happens(self, chance):
        return self.random.random() < chance

    def present(self, students):
        return [one for one in students if not one.gone and one.bed_until <= self.tick]

    def infect(self, student, route):
        if student.stage != "S":
            return
        incubation, lead = self.random.lognormvariate(1.4557, 0.5545), self.random.triangular(0.8, 3, 2.3)
        student.stage, student.symptomatic = "E", self.happens(self.settings.symptomatic_share)
        student.onset = self.tick + max(1, round(48 * (incubation - lead)))
        student.end = max(student.onset + 1, self.tick + round(48 * incubation))
        if not student.symptomatic:
            student.end = student.onset + 48 * self.settings.asymptomatic_days
        self.counts[route] += 1

    def isolate(self, student):
        for roommate in self.present(self.rooms[student.room]) if self.present([student]) else []:
            roommate.bed_until = self.tick + 48 * self.settings.quarantine_days
        student.bed_until = max(student.bed_until, self.tick + 48 * self.settings.isolation_days)

    def progress_and_screen(self):
        settings, (day, time) = self.settings, divmod(self.tick, 48)
        for student in self.students:
            if student.stage == "E" and student.onset == self.tick:
                student.stage = "I"
            if student.stage == "I" and student.end == self.tick:
                student.stage = "R"
                if student.symptomatic:
                    self.isolate(student)
                    student.gone = True
        for student in self.present(self.students) if time == 12 and settings.rounds_per_week else []:
            if day % self.test_interval == student.offset and self.happens(settings.participation):
                self.counts["tests"] += 1
                positive = settings.sensitivity if student.stage == "I" else 1 - settings.specificity
                if self.happens(positive) and student.result is None:
                    student.result = self.tick + 48 * settings.delay_days
        for student in self.students:
            if student.result == self.tick:
                student.result = None
                if not student.gone:
                    self.isolate(student)

    def travel(self, trips):
        chance = self.settings.transmissibility
        for student, path, _ in trips:
            if student.stage == "I":
                self.dirty.update(place for place in path if self.happens(chance * student.mask))
        for student, path, car in trips:
            for stop, place in enumerate(path if student.stage == "S" else []):
                for rider in car if stop == 1 else []:
                    close = rider.stage == "I" and self.happens(self.settings.elevator_contact)
                    if close and self.happens(chance * student.mask * rider.mask):
                        self.infect(student, "elevator")
                if place in self.dirty and self.happens(chance * student.mask):
                    self.infect(student, place[0])

    def meals(self):
        diners, limit = (
            self.present(one for one in self.students if one.meal == self.tick),
            self.settings.elevator_limit,
        )
        for leg in range(self.settings.passes if diners else 0):
            self.random.shuffle(diners)
            trips = []
            for building in sorted({one.building for one in diners}):
                queue = [one for one in diners if one.building == building]
                for car in (queue[start : start + limit] for start in range(0, len(queue), limit)):
                    lift = self.random.choice(car[0].elevators)
                    for one in car:
                        window = [] if leg else [("canteen", self.random.randrange(self.settings.window_count))]
                        trips.append((one, [one.hallway, lift, one.ground, *window], car))
            self.travel(trips)

    def way(self, visitor, host):
        across = [visitor.ground, host.ground, self.random.choice(host.elevators)]
        across *= host.building != visitor.building
        return [visitor.hallway, self.random.choice(visitor.elevators), *across, host.hallway]

    def visits(self):
        pairs = []
        for visitor in self.present(one for one in self.students if one.visit == self.tick):
            if hosts := [one for one in self.present(self.students) if one.room != visitor.room]:
                pairs.append((visitor, self.random.choice(hosts)))
        for _ in range(self.settings.passes):
            self.travel([(visitor, self.way(visitor, host), []) for visitor, host in pairs])
        for visitor, host in pairs:
            residents = self.present(self.rooms[host.room])
            if any(one.stage == "I" for one in residents):
                self.infect(visitor, "visitor")
            if visitor.stage == "I":
                for one in residents if self.settings.visit_reach == "room" else [host]:
                    self.infect(one, "visitor")

    def run(self):
        cleanings = self.settings.cleanings_per_day
        for tick in range(48 * self.settings.days):
            self.tick, time = tick, tick % 48
            self.progress_and_screen()
            for case in self.present(one for one in self.students if one.stage == "I"):
                for roommate in self.present(self.rooms[case.room]):
                    self.infect(roommate, "roommate")
            if time in [math.floor(48 * turn / cleanings) for turn in range(cleanings)]:
                self.dirty.clear()
            for one in self.students if time == 0 else []:
                one.visit = tick + self.random.choice(VISITING) if self.happens(self.settings.visit_share) else None
            for one in self.students if time in (14, 22, 34) else []:
                one.meal = tick + self.random.randrange(4)
            self.meals()
            self.visits()
            beds = sum(one.bed_until > tick for one in self.students)
            self.counts["peak_beds"] = max(self.counts["peak_beds"], beds)
        return self.counts


SMALL = {
    "buildings": [
        {"students": 20, "elevators": 1, "rooms_per_floor": 3},
        {"students": 34, "rooms_per_floor": 4},
    ],
    **{"windows": 2, "days": 7, "initial_cases": 6, "visit_share": 0.2, "runs": 1000},
}
CASES = {
    "masks": {"transmissibility": 0.1, "mask_share": 0.5, "cleanings_per_day": 3, "elevator_contact": 0.5},
    "screening": {
        **{"preset": "literal", "transmissibility": 0.03, "elevator_limit": 4, "symptomatic_share": 0.5},
        **{"rounds_per_week": 3.5, "participation": 0.8, "delay_days": 1, "specificity": 0.9},
        **{"isolation_days": 3, "quarantine_days": 1},
    },
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("plain_runs", [80, pytest.param(500, marks=pytest.mark.slow)])
def test_the_kernel_agrees_with_a_plain_rewrite(case, plain_runs):
    settings = Settings(**SMALL, **CASES[case])
    plain = [PlainCampus(settings, seed).run() for seed in range(plain_runs)]
    runs = Scenario.run(settings, seed=1).runs
    fast = dict(zip(ROUTES, runs.routes.T, strict=True)) | {"tests": runs.tests, "peak_beds": runs.peak_beds}
    for name, values in fast.items():
        error = values.std() * math.sqrt(1 / plain_runs + 1 / len(values))
        assert abs(np.mean([counts[name] for counts in plain]) - values.mean()) <= 3.5 * error, name
