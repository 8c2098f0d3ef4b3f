"""Metropolis–Hastings moves of a population of particles. A particle is a point and its noise: a whole trajectory."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from inference.blocks import Blocks
from inference.ellipsoid import Ellipsoid
from inference.problem import Problem, new_noise
from inference.search import linearise
from inference.starts import CHAINS, Start

_LINEARISE_AFTER = 60


class Particles(NamedTuple):
    points: np.ndarray
    noise: np.ndarray
    luck: np.ndarray  # what the noise does to the counts of a `Mover.reference`
    plain: np.ndarray
    log_prior: np.ndarray
    log_likelihood: np.ndarray
    shortfall: np.ndarray
    log_start: np.ndarray

    def take(self, rows: np.ndarray) -> "Particles":
        return Particles(*(part[rows] for part in self))

    def log_density(self, temperature: float) -> np.ndarray:
        """Return that of the bridge from the start, at 0, to the posterior, at 1.

        No power softens a likelihood of 0, so runs that are short of people are phased out by how many they lack.
        """
        if temperature == 0:
            return self.log_start
        posterior = self.log_prior + self.log_likelihood
        if temperature == 1:
            return np.where(self.shortfall > 0, -np.inf, posterior)
        return temperature * posterior + (1 - temperature) * self.log_start + np.log1p(-temperature) * self.shortfall


@dataclass
class Mover:
    """Moves chains of equal size side by side.

    Without weekly rates nothing steers a run, and its noise pins its parameters. So they move with the luck that the
    noise gives a `reference` point: by a shift that new noise undoes exactly, which leaves the acceptance as it is.
    """

    problem: Problem
    rng: np.random.Generator
    start: Start | None = None
    reference: np.ndarray | None = None
    shapes: list[Ellipsoid] = field(default_factory=list)
    sweeps: int = 0
    is_tuning: bool = True

    def __post_init__(self) -> None:
        self.columns, self.days = Blocks(self.problem.prior.size, 4), Blocks(7 * self.problem.weeks, 14)
        self._first: Ellipsoid | None = None
        self._linearise_at: float = _LINEARISE_AFTER

    def begin(self, points: np.ndarray, noise: np.ndarray) -> Particles:
        """Return these particles, with the moves fitted to them, or to more draws of the start."""
        self.reference = None if self.problem.prior.weeks.max() > 0 else np.median(points, axis=0)
        particles = self.evaluate(points, noise, self._luck(noise))
        if self.start and self.reference is None:
            more = self.start.draw(new_noise(self.rng, CHAINS * 5 * points.shape[1], self.problem.weeks), self.rng)
            self._first = Ellipsoid.around(more[:, self._order])
            self.shapes = [self._first] * CHAINS
        self.reshape([particles])
        return particles

    def evaluate(self, points: np.ndarray, noise: np.ndarray, luck: np.ndarray) -> Particles:
        plain, by_week, shortfalls = self.problem.evaluate(points, noise)
        log_prior = self.problem.prior.log_density(plain)
        log_start = self.start.log_density(points, log_prior) if self.start else np.zeros(len(points))
        log_likelihood = np.nan_to_num(by_week.sum(axis=1), nan=-np.inf, neginf=-np.inf)
        return Particles(points, noise, luck, plain, log_prior, log_likelihood, shortfalls.sum(axis=1), log_start)

    def reshape(self, populations: list[Particles], temperature: float = 1) -> None:
        """Fit each chain's proposals to the other chains. Fitted to its own particles, they would draw those in."""
        together = np.stack([np.hstack([one.luck, one.points[:, self._order]]) for one in populations], axis=1)
        parts = list(together.reshape(CHAINS, -1, together.shape[2]))
        before = self.shapes or [Ellipsoid.around(np.vstack(parts), least_variance=1e-12)] * CHAINS
        if self._first and self.sweeps >= self._linearise_at:
            before = [self._linearised(self._first, temperature)] * CHAINS
            self._linearise_at = 1.3 * self.sweeps + _LINEARISE_AFTER
        self.shapes = [shape.refitted(parts[:chain] + parts[chain + 1 :]) for chain, shape in enumerate(before)]

    def sweep(self, particles: Particles, temperature: float = 1) -> Particles:
        """Offer each particle a move of its point or of its noise. The noise is to be renewed twice as fast."""
        self.sweeps, points, noise = self.sweeps + 1, self.columns.speeds.mean(), self.days.speeds.mean()
        is_noise = self.rng.random() < np.clip(points / (points + noise), 0.1, 0.5)
        return (self.renew_noise if is_noise else self.move_points)(particles, temperature)

    def renew_noise(self, particles: Particles, temperature: float) -> Particles:
        """Offer each particle new noise in a block of days."""
        points, count = particles.points, len(particles.points)
        renewed = self.days.propose(self.rng, count, spread=False)
        noise = np.where(renewed, new_noise(self.rng, count, self.problem.weeks), particles.noise)
        luck = self._luck(noise)
        if self.reference is not None:
            change = self._whitened(luck, points) - self._whitened(particles.luck, points)
            points = points + self._coloured(change * (np.arange(change.shape[1]) < luck.shape[1]))
        return self._judge(particles, self.evaluate(points, noise, luck), temperature, 0, self.days, renewed)

    def move_points(self, particles: Particles, temperature: float) -> Particles:
        """Offer each a Crank–Nicolson step, in whitened columns, that keeps a Student's t (Grumitt et al., 2024)."""
        rng, (count, size), (points, noise, luck, *_) = self.rng, particles.points.shape, particles
        here, freedom = self._whitened(luck, points)[:, -size:], 5 + size / 2
        steps, radius = self.columns.propose(rng, count, spread=True), freedom + (here**2).sum(axis=1)
        spread = np.sqrt(radius / rng.chisquare(freedom + size, count))[:, None]
        there = np.sqrt(1 - steps**2) * here + steps * spread * rng.standard_normal((count, size))
        proposed = self.evaluate(points + self._coloured(np.hstack([0 * luck, there - here])), noise, luck)
        bias = (freedom + size) / 2 * np.log((freedom + (there**2).sum(axis=1)) / radius)
        return self._judge(particles, proposed, temperature, bias, self.columns, there - here)

    @cached_property
    def _order(self) -> np.ndarray:
        """The constants, and then week after week: a move from one column on leaves the weeks before it alone."""
        return np.argsort(self.problem.prior.weeks, kind="stable")

    def _linearised(self, first: Ellipsoid, temperature: float) -> Ellipsoid:
        """A regression finds the many correlations of a long term far better than a few particles do."""
        order, back, shape = self._order, self._order.argsort(), self.shapes[0]
        found = linearise(self.problem, Ellipsoid(shape.centre[back], shape.factor[back]), self.rng)
        precision = (found.prior + found.likelihood)[np.ix_(order, order)]
        precision = temperature * precision + (1 - temperature) * np.linalg.inv(first.factor @ first.factor.T)
        return Ellipsoid(shape.centre, np.linalg.cholesky(np.linalg.inv(precision)))

    def _luck(self, noise: np.ndarray) -> np.ndarray:
        if self.reference is None:
            return np.empty((len(noise), 0))
        return self.problem.expect(np.tile(self.reference, (len(noise), 1)), noise)

    def _whitened(self, luck: np.ndarray, points: np.ndarray) -> np.ndarray:
        parts = np.split(np.hstack([luck, points[:, self._order]]), CHAINS)
        return np.vstack([shape.standardise(part) for shape, part in zip(self.shapes, parts, strict=True)])

    def _coloured(self, change: np.ndarray) -> np.ndarray:
        pairs = zip(self.shapes, np.split(change, CHAINS), strict=True)
        return np.vstack([part @ shape.factor[-len(self._order) :][self._order.argsort()].T for shape, part in pairs])

    def _judge(
        self, old: Particles, new: Particles, temperature: float, bias: Any, blocks: Blocks, change: np.ndarray
    ) -> Particles:
        with np.errstate(invalid="ignore"):
            gain = new.log_density(temperature) - old.log_density(temperature) + bias
        taken = gain > -self.rng.exponential(size=len(gain))
        if self.is_tuning:
            blocks.learn(change, taken)
        return Particles(*(np.where(taken, other.T, own.T).T for own, other in zip(old, new, strict=True)))
