"""Least-squares estimates of an epidemic's values, with intervals by the delta method."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from simulator.continuous.model import Epidemic

Measure = Callable[[Epidemic], np.ndarray]

_STEP = 1e-5
_MOST_EVALUATIONS = 150
# A direction this much flatter than the steepest is lost in the error of the finite differences.
_FLAT = 1e-7
# A quantity with more of its gradient than this along flat directions is not determined.
_LEANING = 1e-3
_NEAR_A_BOUND = 1e-4


class Unknown(NamedTuple):
    """A field of `Epidemic`, or one window of it. It lies from 0 to `most`, and is about `scale` in size."""

    name: str
    window: int | None
    most: float
    scale: float


@dataclass(frozen=True)
class Unknowns:
    """What is estimated. In the last `shared_windows` windows the campus takes the community's r0."""

    each: Sequence[Unknown]
    shared_windows: int = 0

    def values_in(self, epidemic: Epidemic) -> np.ndarray:
        fields = [(getattr(epidemic, unknown.name), unknown.window) for unknown in self.each]
        return np.array([value if window is None else value[window] for value, window in fields], dtype=float)

    def put(self, values: np.ndarray, epidemic: Epidemic) -> Epidemic:
        changes: dict[str, Any] = {"r0": list(epidemic.r0), "r0_community": list(epidemic.r0_community)}
        for unknown, value in zip(self.each, values.tolist(), strict=True):
            if unknown.window is None:
                changes[unknown.name] = value
            else:
                changes[unknown.name][unknown.window] = value
        own, city = len(epidemic.r0) - self.shared_windows, changes["r0_community"]
        changes.update(r0=(*changes["r0"][:own], *city[own:]), r0_community=tuple(city))
        return replace(epidemic, **changes)

    @property
    def scales(self) -> np.ndarray:
        return np.array([unknown.scale for unknown in self.each])

    @property
    def ceilings(self) -> np.ndarray:
        return np.array([unknown.most for unknown in self.each])

    def gradient(self, measure: Measure, epidemic: Epidemic) -> np.ndarray:
        """Return (quantity, unknown) by central differences, for a change of one `scale` in each unknown."""
        values = self.values_in(epidemic)
        changes = [
            measure(self.put(values + step, epidemic)) - measure(self.put(values - step, epidemic))
            for step in np.diag(_STEP * self.scales)
        ]
        return np.column_stack(changes) / (2 * _STEP)


@dataclass(frozen=True)
class Estimate:
    """The best epidemic found, and the residuals and their Jacobian there."""

    epidemic: Epidemic
    unknowns: Unknowns
    residuals: np.ndarray
    jacobian: np.ndarray
    converged: bool

    @property
    def values(self) -> np.ndarray:
        return self.unknowns.values_in(self.epidemic)

    @property
    def at_a_bound(self) -> np.ndarray:
        room = np.minimum(self.values, self.unknowns.ceilings - self.values)
        return room < _NEAR_A_BOUND * self.unknowns.scales

    @property
    def value_margins(self) -> np.ndarray:
        """Half the width of each unknown's 95% interval, or NaN where it has none."""
        return np.where(self.at_a_bound, np.nan, self._margins(np.diag(self.unknowns.scales)))

    def margins(self, measure: Measure) -> np.ndarray:
        """Return half the width of each quantity's 95% interval, or NaN where the data leave it open."""
        return self._margins(self.unknowns.gradient(measure, self.epidemic))

    def _margins(self, gradient: np.ndarray) -> np.ndarray:
        _, steepness, directions = np.linalg.svd(self.jacobian)
        rank = int((steepness > _FLAT * steepness[0]).sum())
        spare = len(self.residuals) - rank
        if spare < 1 or not self.converged:
            return np.full(len(gradient), np.nan)
        along = gradient @ directions.T
        noise = np.sqrt(self.residuals @ self.residuals / spare)
        errors = noise * np.linalg.norm(along[:, :rank] / steepness[:rank], axis=1)
        undetermined = np.linalg.norm(along[:, rank:], axis=1) > _LEANING * np.linalg.norm(along, axis=1)
        return np.where(undetermined, np.nan, stdtrit(spare, 0.975) * errors)


def estimate(residuals: Measure, unknowns: Unknowns, guesses: Iterable[Epidemic]) -> Estimate | None:
    """Return the best of the searches from each guess, or None if the model overflows at all of them."""
    with np.errstate(all="ignore"):
        found = [_search(residuals, unknowns, guess) for guess in guesses if np.isfinite(residuals(guess)).all()]
    return min(found, key=lambda each: each.residuals @ each.residuals, default=None)


def _search(residuals: Measure, unknowns: Unknowns, guess: Epidemic) -> Estimate:
    def at(scaled: np.ndarray) -> Epidemic:
        return unknowns.put(scaled * unknowns.scales, guess)

    first = np.minimum(unknowns.values_in(guess), unknowns.ceilings) / unknowns.scales
    # A trust region takes Levenberg–Marquardt's steps, and also keeps the rates from turning negative.
    best = least_squares(
        lambda scaled: residuals(at(scaled)),
        first,
        jac=lambda scaled: np.nan_to_num(unknowns.gradient(residuals, at(scaled)), posinf=0, neginf=0),
        bounds=(0, unknowns.ceilings / unknowns.scales),
        gtol=1e-12,
        max_nfev=_MOST_EVALUATIONS,
    )
    found = _without_drift(best.x, first, unknowns, informed=best.jac.any(axis=0))
    return Estimate(at(found), unknowns, best.fun, best.jac, converged=best.status > 0)


def _without_drift(found: np.ndarray, first: np.ndarray, unknowns: Unknowns, informed: np.ndarray) -> np.ndarray:
    """Rounding alone moves a value that no count depends on. It gets the window before's, or else its first guess."""
    settled = found.copy()
    for index in np.flatnonzero(~informed).tolist():
        settled[index] = settled[index - 1] if unknowns.each[index].window else first[index]
    return settled
