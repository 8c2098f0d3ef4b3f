"""The prior of all parameters, with a working scale on which its columns are independent.

A fit samples on another scale. There each week of a rate has its own logarithm, and the quantities of a `Joint` are
correlated. Every array has a row per draw and a column per parameter.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from inference.joint import Joint
from inference.marginals import LARGEST_EXPONENT, Marginal, Range
from inference.walks import RandomWalk

Component = Marginal | RandomWalk
Placed = tuple[Component, slice | np.ndarray]


@dataclass(frozen=True)
class Prior:
    """Components side by side, in the order given. A `joint` takes the place of some points' standard normals."""

    components: dict[str, Component]
    joint: Joint | None = field(default=None, kw_only=True)

    @cached_property
    def columns(self) -> dict[str, slice]:
        edges = np.cumsum([0, *(component.size for component in self.components.values())]).tolist()
        return dict(zip(self.components, map(slice, edges, edges[1:]), strict=True))

    @cached_property
    def weeks(self) -> np.ndarray:
        """Each column's week, or -1 if it has none."""
        parts = self.components.values()
        return np.array([week if isinstance(one, RandomWalk) else -1 for one in parts for week in range(one.size)])

    @property
    def size(self) -> int:
        return sum(component.size for component in self.components.values())

    def sample(self, rng: np.random.Generator, draws: int) -> np.ndarray:
        working = np.hstack([np.empty((draws, 0)), *(part.sample(rng, draws) for part in self.components.values())])
        if (beyond := ~self.allows(self.to_values(working))).any():
            working[beyond] = self.sample(rng, beyond.sum())
        return working

    def at_levels(self, levels: np.ndarray) -> np.ndarray:
        return np.hstack([component.at_levels(part) for component, part in self._parts(levels)])

    def as_stated(self, values: np.ndarray) -> np.ndarray:
        """Return values on the scales of the components. A subclass may multiply some by what the others decide."""
        return values

    def as_used(self, values: np.ndarray) -> np.ndarray:
        """Undo `as_stated`."""
        return values

    def to_values(self, working: np.ndarray) -> np.ndarray:
        if self.joint:
            working = working.astype(float)
            working[:, self._joined] = self.joint.from_independent(working[:, self._joined])
        return self.as_used(np.hstack([working[:, :0], *(one.to_values(part) for one, part in self._parts(working))]))

    def to_points(self, values: np.ndarray) -> np.ndarray:
        parts = self._parts(self.as_stated(values), are_values=True)
        return np.hstack([values[:, :0], *(one.to_points(part) for one, part in parts)])

    def to_working(self, values: np.ndarray) -> np.ndarray:
        own = (
            np.hstack(one.working(part)) if isinstance(one, RandomWalk) else one.to_points(part)
            for one, part in self._parts(self.as_stated(values), are_values=True)
        )
        return self._uncorrelated(np.hstack([values[:, :0], *own]))

    def values_at(self, points: np.ndarray) -> np.ndarray:
        values = np.empty(points.shape, order="F")
        for one, own in self._merged:
            is_walk = isinstance(one, RandomWalk)
            values[:, own] = (
                np.exp(points[:, own].clip(max=LARGEST_EXPONENT)) if is_walk else one.to_values(points[:, own])
            )
        return self.as_used(values)

    def scores(self, points: np.ndarray) -> np.ndarray:
        return np.hstack([component.scores(part) for component, part in self._parts(self._uncorrelated(points))])

    def log_density(self, points: np.ndarray) -> np.ndarray:
        parts = self._parts(self._uncorrelated(points), among=self._merged)
        density = np.sum([one.log_density(part) for one, part in parts], axis=0) + self._log_slopes(points).sum(axis=1)
        return np.where(self.allows(self.values_at(points)), density, -np.inf)

    def log_density_of_values(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """Return terms that add up to the joint log density: each is given the components before it."""
        stated, densities = self.as_stated(values), self._log_densities(self.to_points(values))
        scaling = np.log(np.divide(stated, values, out=np.ones_like(values), where=stated != values))
        return {
            name: densities[name] + (one.log_stretch(stated[:, own]) + scaling[:, own]).sum(axis=1)
            for (name, one), own in zip(self.components.items(), self.columns.values(), strict=True)
        }

    def allows(self, values: np.ndarray) -> np.ndarray:
        return np.asarray((values <= self._most).all(axis=1))

    def is_of(self, kind: type) -> np.ndarray:
        """Return which columns belong to components of this kind."""
        return np.array([isinstance(one, kind) for one in self.components.values() for _ in range(one.size)], bool)

    @cached_property
    def _most(self) -> np.ndarray:
        return np.array([one.support.most for one in self.components.values() for _ in range(one.size)])

    @cached_property
    def _placed(self) -> list[Placed]:
        return list(zip(self.components.values(), self.columns.values(), strict=True))

    @cached_property
    def _merged(self) -> list[Placed]:
        """The same with all ranges in two components, since a sampler's time would go in calls to each."""
        merged, columns = [pair for pair in self._placed if not isinstance(pair[0], Range)], np.arange(self.size)
        for has_top in (False, True):
            alike = [
                (one, own) for one, own in self._placed if isinstance(one, Range) and one.support.has_top == has_top
            ]
            if alike:
                parts, places = zip(*alike, strict=True)
                merged.append((Range.side_by_side(parts), np.concatenate([columns[own] for own in places])))
        return merged

    @cached_property
    def _joined(self) -> list[int]:
        return [self.columns[key].start for key in self.joint.keys] if self.joint else []

    def _uncorrelated(self, points: np.ndarray) -> np.ndarray:
        if self.joint:
            points = points.astype(float)
            points[:, self._joined] = self.joint.to_independent(points[:, self._joined])
        return points

    def _log_slopes(self, points: np.ndarray) -> np.ndarray:
        return self.joint.log_slopes(points[:, self._joined]) if self.joint else points[:, :0]

    def _log_densities(self, points: np.ndarray) -> dict[str, np.ndarray]:
        parts = zip(self.components, self._parts(self._uncorrelated(points)), strict=True)
        slopes = dict(zip(self.joint.keys if self.joint else (), self._log_slopes(points).T, strict=True))
        return {name: one.log_density(part) + slopes.get(name, 0) for name, (one, part) in parts}

    def _parts(
        self, table: np.ndarray, are_values: bool = False, among: list[Placed] | None = None
    ) -> Iterator[tuple[Component, np.ndarray]]:
        for one, columns in among or self._placed:
            if isinstance(one, RandomWalk) and one.spread:
                own = table[:, self.columns[one.spread]]
                one = one.given({one.spread: own if are_values else self.components[one.spread].to_values(own)})
            yield one, table[:, columns]
