"""Where the sampler starts. Any density will do that covers the posterior; a nearer one takes fewer steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from inference.ellipsoid import Ellipsoid
from inference.problem import Problem, Progress, new_noise, new_seed
from inference.search import draw_within, search
from inference.whitening import Whitening

CHAINS = 4
_SIMULATIONS, _STEPS = 24_000, 300
_KEPT, _START_TEMPERATURE = 0.85, 16


@dataclass(frozen=True)
class FromPrior:
    problem: Problem

    def draw(self, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        prior = self.problem.prior
        return self.problem.steer(prior.to_points(prior.to_values(prior.sample(rng, len(noise)))), noise)

    def log_density(self, points: np.ndarray, log_prior: np.ndarray) -> np.ndarray:
        return log_prior


@dataclass(frozen=True)
class Widened:
    """A proposal, stretched along `axes`. Each chain has its own power of the `widths`, lest all be alike and wrong."""

    centre: np.ndarray
    sample: Callable[[np.random.Generator, int], np.ndarray]
    density: Callable[[np.ndarray], np.ndarray]
    axes: np.ndarray
    widths: np.ndarray

    @classmethod
    def around(cls, points: np.ndarray) -> "Widened":
        shape = Ellipsoid.around(points)
        return cls(shape.centre, shape.draw, shape.log_density, shape.factor, np.ones(len(shape.centre)))

    def draw(self, noise: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._stretched(self.sample(rng, len(noise)), 1)[0]

    def log_density(self, points: np.ndarray, log_prior: np.ndarray) -> np.ndarray:
        drawn, log_volume = self._stretched(points, -1)
        return self.density(drawn) + log_volume

    def _stretched(self, points: np.ndarray, sign: int) -> tuple[np.ndarray, np.ndarray]:
        # The steps that it takes to undo a stretch of every axis grow as the root of the dimension.
        widths = self.widths * (1 + min(3 / np.sqrt(len(self.centre)), 0.5))
        logs = sign * np.linspace(0.6, 1, CHAINS).repeat(len(points) // CHAINS)[:, None] * np.log(widths)
        along = np.linalg.solve(self.axes, (points - self.centre).T).T
        return self.centre + (along * np.exp(logs)) @ self.axes.T, logs.sum(axis=1)


Start = FromPrior | Widened


def train_proposal(
    problem: Problem, effort: float, rng: np.random.Generator, progress: Progress
) -> tuple[Widened, dict[str, np.ndarray], int]:
    """Return a neural posterior estimate at the observed counts, its weights, and the simulations that it took."""
    size, (found, spent) = problem.prior.size, search(problem, rng, progress("Closing in on the counts"))
    progress("Simulating the training set")
    count = max(round(_SIMULATIONS * min(effort, 3)), 60 * size, 4000)
    points = draw_within(problem, found.at(max(5, size / 8)), count, rng)
    summaries = problem.simulate(points, new_noise(rng, count, problem.weeks))[1]
    # Counts that lie far out are learnt at the cost of those near the observed ones. Choosing by them biases nothing.
    observed = np.zeros(summaries.shape[1])
    distance = Ellipsoid(observed, Ellipsoid.around(summaries, 1e-5).factor).distance(summaries)
    points, summaries = (table[distance <= np.quantile(distance, _KEPT)] for table in (points, summaries))

    report = progress("Training the flow")
    from inference.torch_flow import Architecture, TorchEstimator  # takes seconds, and only training needs it

    architecture = Architecture(spline=False, hidden=48, transforms=2, passes=2)
    flow = TorchEstimator(Whitening.learn(points, summaries.astype(float)), architecture, new_seed(rng))
    steps = max(round(_STEPS * min(effort, 3)), 100)
    flow.train(points, summaries, steps, peak_rate=0.01, seed=new_seed(rng), report=report)

    def sample(rng: np.random.Generator, draws: int) -> np.ndarray:
        return flow.sample(observed[None], draws, new_seed(rng))[:, 0]

    # Where the counts say most, the start is widest, so that it holds the curved ends of the posterior's ridges.
    narrow = found.at(1).factor
    axes, widths, _ = np.linalg.svd(np.linalg.solve(narrow, found.at(_START_TEMPERATURE).factor))
    centre = np.median(sample(rng, 2000), axis=0)
    start = Widened(centre, sample, lambda some: flow.log_density(some, observed), narrow @ axes, widths)
    return start, flow.to_arrays(), spent + count
