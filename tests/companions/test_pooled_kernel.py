"""The pooled model's kernel, against closed forms and plain slow twins."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from simulator import threads
from simulator.pooled import model
from simulator.pooled.engine import NO_POOLS, simulate
from simulator.pooled.model import REOPENED, UNRESTRICTED, Cuts, Disease, Output, Strategy, Timeline, steady
from simulator.pooled.pools import allocate, days_to_sweep, due_each_day, staff
from simulator.pooled.population import BELGIAN_HOUSEHOLDS, NO_GROUP, Venue, draw_population
from simulator.pooled.two_stage import two_stage

HARMLESS = Disease(transmission=0)
CERTAIN = {"uptake": 1, "obedience": 1, "pool_sensitivity": 1, "retest_sensitivity": 1}


def people(count, shares=BELGIAN_HOUSEHOLDS, regions=1, students=False):
    return draw_population(count, regions, shares, students, np.random.default_rng(1))


def pools_for(sizes, capacity, guard=True, regions=None):
    region_start = np.array([0, len(sizes)]) if regions is None else regions
    return allocate(np.array(sizes), region_start, capacity, guard, np.random.default_rng(1))


def run(population, timeline, disease=HARMLESS, capacity=16, runs=1, seed=1, **testing):
    pools = pools_for(population.household_sizes, capacity)
    return simulate(population, pools, disease, [(model.Testing(**testing), timeline)] * runs, seed)


def test_the_drawn_population_has_the_expected_make_up():
    drawn = people(200_000, regions=11)
    assert drawn.household_sizes.sum() == 200_000
    assert drawn.household_sizes.mean() == pytest.approx(2.29, abs=0.02)
    assert [(drawn.age < 18).mean(), (drawn.age >= 65).mean()] == pytest.approx([0.207, 0.169], abs=0.005)
    sizes = np.diff(drawn.group_start)
    assert sizes[drawn.group_venue == Venue.WORK].sum() / 200_000 == pytest.approx(0.413, abs=0.005)
    for group in range(0, len(sizes), 97):
        members = drawn.members[drawn.group_start[group] : drawn.group_start[group + 1]]
        assert sorted(members) == list(np.nonzero(drawn.group_of == group)[1])


@pytest.mark.parametrize(
    ("sizes", "capacity", "unguarded", "guarded"),
    [
        ([6, 5, 4, 4, 3, 3, 2, 2, 1, 1, 1], 16, [16, 16], [16, 16]),
        ([3] * 32, 32, [30, 33, 33], [6, 30, 30, 30]),
        ([5] * 4000, 16, [15] * 1000 + [20] * 250, [5] + [15] * 1333),
    ],
)
def test_allocation_gives_the_worked_examples(sizes, capacity, unguarded, guarded):
    assert sorted(pools_for(sizes, capacity, guard=False).people) == unguarded
    assert sorted(pools_for(sizes, capacity).people) == guarded


@pytest.mark.parametrize("guard", [True, False])
def test_allocation_in_rounds_equals_one_household_at_a_time(guard):
    rng = np.random.default_rng(2)
    for _ in range(60):
        capacity = int(rng.integers(1, 20))
        sizes = rng.integers(1, rng.integers(1, capacity + 1) + 1, rng.integers(1, 60))
        plain = [[0, 0] for _ in range(math.ceil(sizes.sum() / capacity))]
        for size in sorted(sizes, reverse=True):
            with_room = [pool for pool in plain if not guard or pool[1] + size <= capacity]
            if not with_room:
                plain.append([0, 0])
            pool = min(with_room or plain[-1:])
            pool[:] = pool[0] + 1, pool[1] + size
        pools = pools_for(sizes, capacity, guard)
        assert sorted(map(list, zip(np.diff(pools.start), pools.people, strict=True))) == sorted(plain)


def test_no_pool_spans_two_regions():
    drawn = people(5000, regions=7)
    pools = pools_for(drawn.household_sizes, 16, regions=drawn.region_start)
    region = np.repeat(np.arange(7), np.diff(drawn.region_start))
    for pool, households in enumerate(np.split(pools.households, pools.start[1:-1])):
        assert set(pools.pool_of[households]) == {pool}
        assert len(set(region[households])) == 1


def test_sweeps_and_staff_are_the_papers():
    budgets = range(25_000, 50_001, 5_000)
    assert [days_to_sweep(11_000_000 // 32, budget) for budget in budgets] == [14, 12, 10, 9, 8, 7]
    assert [days_to_sweep(11_000_000 // 16, budget) for budget in budgets] == [28, 23, 20, 18, 16, 14]
    assert staff(1000, 7) == pytest.approx((17.86, 2.78), abs=0.005)


@pytest.mark.parametrize("sweep", [Fraction(1), Fraction(7), Fraction(7, 2), Fraction(7, 3), Fraction(500)])
def test_the_kernel_tests_the_pools_that_are_counted_as_due(sweep):
    drawn, (slots, per_day) = people(1000), sweep.as_integer_ratio()
    always_positive = {**CERTAIN, "specificity": 0, "slots": slots, "slots_per_day": per_day}
    counts = run(drawn, Timeline(steady(REOPENED, 14), 0), strategy=Strategy.INDIVIDUAL, **always_positive)
    due = due_each_day(pools_for(drawn.household_sizes, 16).people, sweep, 14)
    assert list(counts[0, :14, Output.RETESTS]) == list(due)
    assert sweep > 14 or due.sum() == 1000 * 14 / sweep


def courses():
    """Yield each course's chance, onset, first infectious day, and infectious and symptomatic days."""
    for onset, lead, length in itertools.product((5, 6, 7), (2, 3), (5, 6, 7, 8)):
        for ill, chance in ((4, 0.7), (5, 0.15), (6, 0.15)):
            yield chance / 24, onset, onset - lead, length, ill


def test_cases_stay_active_as_the_natural_history_says():
    half_ill = HARMLESS._replace(symptomatic_share=np.full_like(model.SYMPTOMATIC_SHARE, 0.5))
    counts = run(people(50_000), Timeline(steady(REOPENED, 14), 50_000), half_ill)
    expected = [
        sum(p / 2 * ((day < first + n) + (day < max(first + n, onset + ill))) for p, onset, first, n, ill in courses())
        for day in range(15)
    ]
    assert counts[0, :, Output.ACTIVE] / 50_000 == pytest.approx(expected, abs=0.008)


@pytest.mark.parametrize(("latent", "infectious"), [(1, 1), (1.4, 2.2), (2, 7), (30, 30)])
def test_other_periods_keep_their_means(latent, infectious):
    never_ill = HARMLESS._replace(
        latent_days=latent, infectious_days=infectious, symptomatic_share=0 * model.SYMPTOMATIC_SHARE
    )
    counts = run(people(20_000), Timeline(steady(REOPENED, 70), 20_000), never_ill)
    assert counts[0, :, Output.ACTIVE].sum() / 20_000 == pytest.approx(latent + infectious, abs=0.04)


@pytest.mark.parametrize(("strategy", "chance"), [(Strategy.POOL, 0.729), (Strategy.INDIVIDUAL, 0.656)])
def test_a_lone_case_is_isolated_with_the_product_of_the_chances(strategy, chance):
    timeline = Timeline(steady(REOPENED, 3), 20_000)
    counts = run(people(20_000, (1,)), timeline, capacity=1, strategy=strategy, slots=1)
    assert counts[0, :3, Output.ISOLATIONS] / 20_000 == pytest.approx([0, 0, chance], abs=0.01)


@pytest.mark.parametrize(("delay", "length", "sweep"), [(1, 7, 10), (0, 7, 3), (4, 1, 2), (14, 28, 1), (2, 0, 1)])
def test_spells_of_isolation_begin_after_the_delay_and_merge(delay, length, sweep):
    testing = {**CERTAIN, "specificity": 0, "slots": sweep, "delay_days": delay, "isolation_days": length}
    counts = run(people(5, (1,)), Timeline(steady(REOPENED, 90), 0), strategy=Strategy.POOL, **testing)
    isolated = {day + delay + ahead for day in range(0, 90, sweep) for ahead in range(length)}
    assert list(counts[0, :90, Output.BEDS]) == [5 * (day in isolated) for day in range(90)]


def test_a_pool_is_held_until_its_retests_return():
    testing = {**CERTAIN, "retest_sensitivity": 0, "detectable_days": 0, "slots": 20, "pool_delay_days": 2}
    timeline = Timeline(steady(REOPENED, 5), 1)
    counts = run(people(5, (1,)), timeline, strategy=Strategy.INDIVIDUAL, hold_for_retests=True, **testing)
    assert list(counts[0, :5, Output.BEDS]) == [0, 5, 5, 0, 0]


def test_those_who_never_test_are_the_same_households_each_time():
    testing = {**CERTAIN, "specificity": 0, "slots": 1, "never_tested_share": 0.3}
    beds = run(people(5000, (1,)), Timeline(steady(REOPENED, 9), 0), strategy=Strategy.POOL, **testing)
    assert beds[0, 8, Output.BEDS] == beds[0, 1, Output.BEDS] == pytest.approx(3500, abs=120)


def test_isolation_stops_infection_at_home_unless_people_mix():
    couples, timeline = people(4000, (0, 1), students=True), Timeline(steady(UNRESTRICTED, 14), 100)
    everyone = {**CERTAIN, "specificity": 0, "slots": 1, "delay_days": 0, "strategy": Strategy.POOL}
    apart = run(couples, timeline, Disease(), **everyone)
    mixing = run(couples, timeline, Disease(transmission=1), mixing_at_home=True, **everyone)
    assert apart[..., Output.INFECTIONS].sum() == 0
    assert 90 <= mixing[..., Output.INFECTIONS].sum() <= 100


def plain_outbreak(population, cuts, seeds, days, rng):
    """Return the infections of a run that tries every pair of people, every day."""
    age, kept = population.age, cuts.kept()
    chance_of = np.zeros((3, len(age), len(age)))
    for layer, groups in enumerate(population.group_of):
        for group in set(groups) - {NO_GROUP}:
            members, venue = np.flatnonzero(groups == group), population.group_venue[group]
            rate, old = model.CONTACTS[venue, age[members]], age[members] >= 66
            share = np.where(np.logical_or.outer(old, old) & (layer > 0), kept[-1], kept[venue])
            meets = share * np.minimum.outer(rate, rate) / max(len(members) - 1, 1)
            chance_of[layer][np.ix_(members, members)] = np.minimum(meets, 1)
    at_home = np.equal.outer(population.household_of, population.household_of)
    weights, *columns = np.array(list(courses())).T
    while True:
        onset, first, length, ill = np.array(columns)[:, rng.choice(len(weights), len(age), p=weights)]
        ill = ill * (rng.random(len(age)) < model.SYMPTOMATIC_SHARE[age])
        infected_on = np.where(rng.permutation(len(age)) < seeds, 0, np.inf)
        for day in range(days):
            since, escapes = day - infected_on, np.ones(len(age))
            for case in np.flatnonzero((first <= since) & (since < first + length)):
                is_ill = onset[case] <= since[case] < onset[case] + ill[case]
                force = 0.0869 * (1 if is_ill else 0.5) * np.where(age < 18, 0.5, 1)
                escapes *= 1 - force * at_home[case]
                for layer in (2,) if (2 + day) % 7 >= 5 else (0, 1):
                    if not is_ill or rng.random() > (0.75 if layer else 0.9):
                        escapes *= 1 - force * chance_of[layer, case]
            infected_on[np.isinf(infected_on) & (rng.random(len(age)) > escapes)] = day
        yield np.isfinite(infected_on).sum() - seeds


@pytest.mark.parametrize("cuts", [UNRESTRICTED, Cuts(0.5, 1, 0.2, 0.3, 0.9)])
def test_skipping_and_thinning_infect_as_many_as_trying_every_pair(cuts):
    drawn = people(600)
    plain = np.fromiter(plain_outbreak(drawn, cuts, 30, 10, np.random.default_rng(3)), float, 150)
    fast = run(drawn, Timeline(steady(cuts, 10), 30), Disease(), runs=600)[..., Output.INFECTIONS].sum(axis=1)
    assert fast.mean() == pytest.approx(plain.mean(), abs=3.5 * plain.std() * math.sqrt(1 / 150 + 1 / 600))


@pytest.mark.parametrize("count", [1, 2, 300])
def test_imports_stop_when_nobody_is_left(count):
    timeline = Timeline(steady(UNRESTRICTED, 30), 0, immune=count // 3, imports_per_day=20.5)
    counts = run(people(count), timeline, Disease(transmission=1), runs=5)
    assert (counts[..., Output.INFECTIONS].sum(axis=1) == count - count // 3).all()


@pytest.mark.parametrize("useless", ["uptake", "obedience", "pool_sensitivity"])
@pytest.mark.parametrize("strategy", list(Strategy)[1:])
def test_useless_testing_changes_nothing_draw_for_draw(useless, strategy):
    drawn, timeline = people(3000), Timeline(steady(REOPENED, 30), 30, 100, under_way=True)
    untested = simulate(drawn, NO_POOLS, Disease(), [(model.Testing(), timeline)], 1)
    tested = run(drawn, timeline, Disease(), strategy=strategy, **{useless: 0})
    assert untested[..., Output.INFECTIONS].sum() > 0
    assert (tested[..., :2] == untested[..., :2]).all()


def test_thread_count_does_not_change_the_runs(monkeypatch):
    drawn, timeline = people(5000), Timeline(steady(REOPENED, 30), 50, 300, under_way=True)
    results = []
    for count, seed in ((1, 1), (3, 1), (3, 2)):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        results.append(run(drawn, timeline, Disease(), runs=7, seed=seed, strategy=Strategy.TRACING))
    assert (results[0] == results[1]).all()
    assert (results[0] != results[2]).any()


def test_two_stage_formulae_equal_a_sum_over_every_pool():
    prevalence, pooled, single, specificity, size = 0.2, 0.8, 0.9, 0.95, 4
    assays = found = alarms = 0
    for infected in itertools.product((False, True), repeat=size):
        chance = math.prod(prevalence if member else 1 - prevalence for member in infected)
        chance *= pooled if any(infected) else 1 - specificity
        assays += chance * size
        found += chance * infected[0] * single / prevalence
        alarms += chance * (not infected[0]) * (1 - specificity) / (1 - prevalence)
    ours = two_stage(prevalence, np.full(size, pooled), single, specificity)
    assert ours.assays_per_person[[0, -1]] == pytest.approx([1, (1 + assays) / size])
    assert [ours.found[-1], ours.false_alarm[-1]] == pytest.approx([found, alarms])
    assert ours.false_alarm[0] == pytest.approx(1 - specificity)
