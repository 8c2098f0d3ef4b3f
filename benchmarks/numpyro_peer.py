"""The paper's course of infection with weekly rates, as one would write it for NumPyro. NUTS needs it without noise."""

import itertools
import math
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.infer import MCMC, NUTS, SVI, Trace_ELBO, init_to_uniform, init_to_value
from numpyro.infer.autoguide import AutoMultivariateNormal
from numpyro.infer.reparam import NeuTraReparam

import campusscreen as cs
from inference.marginals import Z95, Range
from inference.starts import CHAINS

numpyro.set_host_device_count(CHAINS)
numpyro.enable_x64()

_GUIDE_STEPS = 6000


def weekly_means(study: cs.Study, values: dict[str, Any]) -> tuple[jax.Array, jax.Array, jax.Array]:
    """Return the positives, the people whom they are out of, and the town's cases, by Euler's method."""
    structure, disease, stages, dt = study.structure, study.disease, study.disease.stages, study.model.step_days
    cohorts, slots, per_week = (
        len(structure.cohort_days),
        math.ceil(study.screening.delay_days),
        structure.steps_per_week,
    )
    steps, early = study.weeks * per_week, stages.presymptomatic
    # Rows are the cohorts, then those who wait for a result, and last the town. Each step first mixes them.
    mixing, found = np.tile(np.eye(cohorts + slots + 1), (steps, 1, 1)), np.zeros((steps, cohorts + slots + 1))
    for week, (cohort, weekday) in itertools.product(range(study.weeks), enumerate(structure.cohort_days)):
        day, slot = 7 * week + weekday, cohorts + cohort % slots
        step, share = (
            day * structure.steps_per_day,
            study.programme.days[day].participation * study.screening.sensitivity,
        )
        mixing[step, cohort, cohort], mixing[step, slot, cohort], found[step, cohort] = 1 - share, share, share
        mixing[step + round(study.screening.delay_days / dt), slot, slot] = 0
    is_early = np.arange(early + stages.asymptomatic) < early
    paces = np.tile(
        dt * np.where(is_early, early / disease.presymptomatic_days, stages.asymptomatic / disease.asymptomatic_days),
        (cohorts + slots + 1, 1),
    )
    paces[-1] = dt * stages.community / disease.community_infectious_days
    onward = np.eye(len(is_early), k=1) * (np.arange(len(is_early)) != early) - np.eye(len(is_early))
    entering, at_first = np.zeros((2, 2, *paces.shape))
    entering[0, :cohorts, [0, early]] = np.outer(
        [disease.symptomatic_share, 1 - disease.symptomatic_share], structure.cohort_shares
    )
    entering[1, -1, early] = 1
    at_first[0, :cohorts, early:] = np.array(structure.cohort_shares)[:, None] / stages.asymptomatic
    at_first[1, -1, early:] = 1 / stages.community
    people, across = np.array([structure.campus, structure.community]), values["beta_cross"] / structure.community

    def step(state: tuple, given: tuple) -> tuple[tuple, jax.Array]:
        (susceptible, exposed, infectious), (mix, share, rates) = state, given
        before = infectious.sum(axis=1)
        infectious, after = mix @ infectious, mix @ before
        spreading = jnp.stack([after[:-1].sum(), after[-1]])
        infected = susceptible * jnp.minimum(dt * (rates * spreading / people + across * spreading[::-1]), 1)
        onsets = exposed * dt / disease.latent_days
        infectious += (infectious * paces) @ onward + jnp.tensordot(onsets, entering, 1)
        seen = jnp.stack([share @ before, infected[0], onsets[1], exposed[0] + before[:cohorts].sum()])
        return (susceptible - infected, exposed + infected - onsets, infectious), seen

    infectious = people * jnp.stack([values["initial_campus"], values["initial_community"]])
    exposed = (
        infectious * disease.latent_days / np.array([disease.asymptomatic_days, disease.community_infectious_days])
    )
    rates = jnp.stack([values["beta_campus"], values["beta_community"]], axis=1).repeat(per_week, axis=0)
    start = people - infectious - exposed, exposed, jnp.tensordot(infectious, at_first, 1)
    seen = jax.lax.scan(step, start, (mixing, found, rates))[1].reshape(study.weeks, per_week, -1)
    positives, infections, onsets, _ = seen.sum(axis=1).T
    return positives, infections + seen[:, 0, 3], onsets * study.community.detection


def _drawn(name: str, prior: Range) -> jax.Array:
    """Return a draw on its line: a log, or a logit."""
    low, median, high = prior.support.to_line(np.array([prior.low, prior.median, prior.high]))
    return numpyro.sample(name, dist.Normal(median, (high - low) / (2 * Z95)))


def model(study: cs.Study) -> None:
    values = {}
    for name, prior in study.specification.prior.components.items():
        if isinstance(prior, Range):
            line = _drawn(f"{name}_line", prior)
            values[name] = prior.support.ceiling * jax.nn.sigmoid(line) if prior.support.has_top else jnp.exp(line)
        else:
            # Centred, since the counts say much of each week.
            later = numpyro.sample(f"{name}_later", dist.ImproperUniform(dist.constraints.real, (), (prior.size - 1,)))
            line = jnp.append(_drawn(f"{name}_line", prior.first), later)
            numpyro.factor(f"{name}_steps", dist.StudentT(5, 0, prior.step).log_prob(jnp.diff(line)).sum())
            values[name] = jnp.exp(line)
        numpyro.deterministic(name, values[name])
    positives, findable, cases = weekly_means(study, values)
    on_campus, in_town = study.observations.tracks
    shape = values["dispersion_positives"] ** -2
    counted = dist.BetaBinomial(shape, shape * (findable / positives - 1), findable, validate_args=False)
    numpyro.factor("positives", counted.log_prob(on_campus.observed).sum())
    usual = dist.NegativeBinomial2(cases, values["dispersion_community"] ** -2).log_prob(in_town.observed)
    wild, beyond = in_town.rows.wild_share, (2 * cases / (2 * cases + in_town.observed + np.array([[0], [1]]))) ** 2
    numpyro.factor("cases", jnp.logaddexp(np.log1p(-wild) + usual, jnp.log(wild * (beyond[0] - beyond[1]))).sum())


def sample(study: cs.Study, warm_up: int, draws: int) -> tuple[np.ndarray, int]:
    """Return the study's columns as (chain, draw, column), and the divergences."""
    parts, start = study.specification.prior.components, {}
    for name, one in parts.items():
        first = one if isinstance(one, Range) else one.first
        line = float(first.support.to_line(first.median))
        start |= {f"{name}_line": line, f"{name}_later": np.full(one.size - 1, line)}
    own, optimiser = partial(model, study), numpyro.optim.ClippedAdam(lambda step: 0.02 * 0.1 ** (step / _GUIDE_STEPS))
    # In the model's own coordinates, warm-up takes the deepest trees for many minutes. Nor will a Laplace
    # approximation do, since the mode lies in the neck of the dispersions' funnel.
    guide = AutoMultivariateNormal(own, init_loc_fn=init_to_value(values=start), init_scale=0.01)
    learnt = SVI(own, guide, optimiser, Trace_ELBO()).run(
        jax.random.key(0), _GUIDE_STEPS, progress_bar=False, stable_update=True
    )
    whitened = NeuTraReparam(guide, learnt.params).reparam(own)
    nuts = NUTS(whitened, step_size=0.1, max_tree_depth=8, init_strategy=init_to_uniform(radius=0.5))
    chains = MCMC(nuts, num_warmup=warm_up, num_samples=draws, num_chains=CHAINS, progress_bar=False)
    chains.run(jax.random.key(1))
    drawn = chains.get_samples(group_by_chain=True)
    table = np.concatenate([np.reshape(drawn[name], (CHAINS, draws, -1)) for name in parts], axis=2)
    return table, int(chains.get_extra_fields()["diverging"].sum())
