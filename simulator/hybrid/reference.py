"""The hybrid model in plain NumPy: the one to read, and the one that the kernel is tested and timed against.

It shares only its inputs and the schedule with the kernel. Every chain is an array with the run last.
"""

import numpy as np

from simulator.hybrid.model import SCALAR_PARAMETERS, Parameters, Programme, Structure, columns_of
from simulator.hybrid.schedule import NEVER, OWN, make_schedule

SERIES = ("positives", "community_cases", "campus_infections", "community_infections")
KINDS = ("presymptomatic", "asymptomatic")


def run_reference(
    structure: Structure,
    programme: Programme,
    parameters: Parameters,
    *,
    runs: int,
    seed: int,
    noisy: bool = True,
    cohort: int | None = None,
) -> dict[str, np.ndarray]:
    """Return each of `SERIES` as an array of (run, week), and a cohort's "free" and "waiting" as (run, step)."""
    world = _World(structure, parameters, runs, np.random.default_rng(seed) if noisy else None)
    schedule = make_schedule(structure, programme)
    weeks = range(programme.weeks)
    beta_campus, beta_community = (columns_of(parameters[name], weeks) for name in ("beta_campus", "beta_community"))
    results = {name: np.zeros((runs, programme.weeks)) for name in SERIES}
    traces = []
    for day, measures in enumerate(programme.days):
        week = day // 7
        if day in structure.import_days:
            imports = columns_of(parameters["imports"], range(len(structure.import_days)))
            world.bring_back(imports[structure.import_days.index(day)])
        for step in range(day * structure.steps_per_day, (day + 1) * structure.steps_per_day):
            for test in schedule.tests[schedule.tests["step"] == step]:
                world.screen(test)
            world.give_results(step)
            if cohort is not None:
                traces.append(world.count_cohort(cohort, step))
            noncompliance = world.stated_or_own(schedule.noncompliance[day], "noncompliance")
            world.flow(step, beta_campus[week] * measures.contacts_kept, beta_community[week], noncompliance)
        if day % 7 == 6:
            for name, values in world.close_week().items():
                results[name][:, week] = values
    if traces:
        results["free"], results["waiting"] = np.stack(traces, axis=-1)
    return results


class _World:
    def __init__(self, structure: Structure, parameters: Parameters, runs: int, rng: np.random.Generator | None):
        self.structure, self.rng, self.runs = structure, rng, runs
        self.value = value = {name: np.broadcast_to(parameters[name], runs) for name in SCALAR_PARAMETERS}
        self.shares = structure.group_shares[:, None]
        stages = structure.stages

        infectious = value["initial_community"] * structure.community
        self.community = np.tile(infectious / stages.community, (stages.community, 1))
        self.community_exposed = infectious * value["latent_days"] / value["community_infectious_days"]
        not_immune = structure.community * (1 - value["immune_community"])
        self.community_susceptible = np.maximum(not_immune - infectious - self.community_exposed, 0)

        infectious = value["initial_campus"] * structure.campus
        self.exposed = infectious * value["latent_days"] / value["asymptomatic_days"]
        self.susceptible = np.maximum(structure.campus * (1 - value["immune_campus"]) - infectious - self.exposed, 0)
        self.free = {kind: np.zeros((getattr(stages, kind), len(self.shares), runs)) for kind in KINDS}
        self.free["asymptomatic"] += infectious * self.shares / stages.asymptomatic
        self.isolated = {kind: np.zeros_like(chain) for kind, chain in self.free.items()}
        self.held: list[tuple[np.void, str, np.ndarray]] = []
        self.symptomatic = np.zeros((stages.symptomatic, runs))
        self.sums = self._no_sums()

    def _no_sums(self) -> dict[str, np.ndarray]:
        return {name: np.zeros(self.runs) for name in ("screened", "false", "sick", "onsets", "campus", "community")}

    def stated_or_own(self, stated: float, name: str) -> np.ndarray:
        return self.value[name] if stated == OWN else np.full(self.runs, stated)

    def bring_back(self, infected: np.ndarray) -> None:
        arriving = np.minimum(infected, np.maximum(self.susceptible, 0))
        latent = arriving * self.value["latent_days"] / (self.value["latent_days"] + self.value["asymptomatic_days"])
        self.susceptible -= arriving
        self.exposed += latent
        self.free["asymptomatic"] += (arriving - latent) * self.shares / self.structure.stages.asymptomatic
        self.sums["campus"] += arriving

    def screen(self, test: np.void) -> None:
        group, uptake, pool = test["group"], test["uptake"], test["pool_size"]
        sensitivity = self.stated_or_own(test["sensitivity"], "sensitivity") * test["sensitivity_kept"]
        found = np.zeros(self.runs)
        for kind, chain in self.free.items():
            infectious = np.maximum(chain[:, group].sum(axis=0), 0)
            if self.rng is None:
                positives = infectious * uptake * sensitivity
            elif self.structure.floor_rounding:
                positives = self.rng.binomial(np.floor(infectious * uptake).astype(int), sensitivity)
            else:
                positives = self.rng.binomial(self._round_at_random(infectious), uptake * sensitivity)
            caught = chain[:, group] * np.minimum(positives, infectious) / np.maximum(infectious, 1e-300)
            chain[:, group] -= caught
            self.held.append((test, kind, caught))
            found += positives
        samples = uptake * self.shares[group] * self.structure.campus
        specificity = self.stated_or_own(test["specificity"], "specificity")
        tested_alone = 1 - specificity * np.maximum(1 - found / samples, 0) ** (pool - 1) if pool > 1 else 1
        self.sums["screened"] += found
        self.sums["false"] += np.maximum(samples - found, 0) * (1 - specificity) * tested_alone

    def give_results(self, step: int) -> None:
        cohort_shares = np.array(self.structure.cohort_shares)[:, None]
        for test, kind, chain in self.held:
            if test["release_step"] == NEVER and test["result_step"] == step:
                self.isolated[kind][:, test["group"]] += chain
            elif test["release_step"] == step:
                self.free[kind][:, : len(cohort_shares)] += chain[:, None] * cohort_shares
        self.held = [entry for entry in self.held if max(entry[0]["result_step"], entry[0]["release_step"]) > step]

    def count_cohort(self, cohort: int, step: int) -> np.ndarray:
        free, waiting = sum(chain[:, cohort].sum(axis=0) for chain in self.free.values()), np.zeros(self.runs)
        for test, _, chain in self.held:
            waiting += chain.sum(axis=0) * (test["group"] == cohort and test["result_step"] > step)
        return np.stack([free, waiting])

    def flow(self, step: int, beta_campus: np.ndarray, beta_community: np.ndarray, noncompliance: np.ndarray) -> None:
        structure, value, dt = self.structure, self.value, 1 / self.structure.steps_per_day
        at_large = sum(chain.sum(axis=(0, 1)) for chain in self.free.values())
        at_large += sum(chain.sum(axis=0) for test, _, chain in self.held if test["result_step"] > step)
        confined = sum(chain.sum(axis=(0, 1)) for chain in self.isolated.values()) + self.symptomatic.sum(axis=0)
        confined += sum(chain.sum(axis=0) for test, _, chain in self.held if test["result_step"] <= step)
        campus_prevalence = np.maximum(at_large + noncompliance * confined, 0) / structure.campus
        community_prevalence = np.maximum(self.community.sum(axis=0), 0) / structure.community
        beta_outward = value["beta_cross"] * structure.campus / structure.community

        force = beta_community * community_prevalence + beta_outward * campus_prevalence
        infected = self._move(self.community_susceptible * np.minimum(force * dt, 1))
        expected_onsets = self.community_exposed * dt / value["latent_days"]
        onsets = self._move(expected_onsets)
        self.community_susceptible -= infected
        self.community_exposed += infected - onsets
        self._advance(self.community, onsets, "community_infectious")
        self.sums["onsets"] += expected_onsets
        self.sums["community"] += infected

        force = value["beta_cross"] * community_prevalence + beta_campus * campus_prevalence
        infected = self._move(self.susceptible * np.minimum(force * dt, 1))
        leaving = self.shares * self.exposed * dt / value["latent_days"]
        presymptomatic = self._move(leaving * value["symptomatic_share"])
        asymptomatic = self._move(leaving * (1 - value["symptomatic_share"]))
        self.susceptible -= infected
        self.exposed += infected - (presymptomatic + asymptomatic).sum(axis=0)
        self.sums["campus"] += infected

        sick = self._advance(self.free["presymptomatic"], presymptomatic, "presymptomatic").sum(axis=0)
        self.sums["sick"] += sick
        sick += self._advance(self.isolated["presymptomatic"], 0, "presymptomatic").sum(axis=0)
        self._advance(self.free["asymptomatic"], asymptomatic, "asymptomatic")
        self._advance(self.isolated["asymptomatic"], 0, "asymptomatic")
        for _, kind, chain in self.held:
            sick += self._advance(chain, 0, kind) * (kind == "presymptomatic")
        self._advance(self.symptomatic, sick, "symptomatic")

    def close_week(self) -> dict[str, np.ndarray]:
        value, sums = self.value, self.sums
        self.sums = self._no_sums()
        false = sums["false"]
        sick = np.maximum(sums["sick"], 0) * value["sensitivity"]
        others = false + sick * self.structure.positives_include_symptomatic
        cases = np.maximum(sums["onsets"], 0) * value["detection"]
        cases += (sums["screened"] + false + sick) * self.structure.community_includes_campus
        positives = sums["screened"] + others
        if self.rng is not None:
            positives = sums["screened"] + self.rng.poisson(others)
            positives = self._round_at_random(positives * self._gamma_factor(value["dispersion_positives"]))
            cases = self.rng.poisson(cases * self._gamma_factor(value["dispersion_community"]))
        return dict(zip(SERIES, (positives, cases, sums["campus"], sums["community"]), strict=True))

    def _advance(self, chain: np.ndarray, inflow: np.ndarray | float, period: str) -> np.ndarray:
        """Move people along an Erlang chain, and return those who leave it."""
        moved = self._move(chain * (len(chain) / self.value[f"{period}_days"] / self.structure.steps_per_day))
        chain -= moved
        chain[1:] += moved[:-1]
        chain[0] += inflow
        return moved[-1]

    def _move(self, mean: np.ndarray) -> np.ndarray:
        if self.rng is None:
            return mean
        return mean + np.sqrt(np.maximum(mean, 0)) * self.rng.standard_normal(mean.shape)

    def _round_at_random(self, values: np.ndarray) -> np.ndarray:
        assert self.rng is not None
        return np.floor(values + self.rng.random(self.runs)).astype(int)

    def _gamma_factor(self, variation: np.ndarray) -> np.ndarray:
        assert self.rng is not None
        shape = np.maximum(variation, 1e-6) ** -2
        return np.where(variation > 0, self.rng.gamma(shape) / shape, 1)
