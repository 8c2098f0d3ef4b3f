"""Numbers in a model's description, written in terms of its parameters."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

# Each is a number, or an array whose first axis is the run. A second axis is the week, and the last week given holds
# from then on; for "imports" it is the import day. `name[group]` overrides `name` for one group.
Parameters = Mapping[str, ArrayLike]


@dataclass(frozen=True)
class Factor:
    """`offset + slope × parameter`, as a multiplier or a divisor. A `Sum` may stand for the parameter."""

    parameter: str
    offset: float = 0
    slope: float = 1
    divides: bool = False
    sum: "Sum | None" = None

    @property
    def source(self) -> "str | Sum":
        return self.sum or self.parameter


@dataclass(frozen=True)
class Quantity:
    """A product of a constant and some factors."""

    scale: float = 1
    factors: tuple[Factor, ...] = ()

    def __mul__(self, other: "Amount") -> "Quantity":
        other = as_quantity(other)
        return Quantity(self.scale * other.scale, self.factors + other.factors)

    def __truediv__(self, other: "Amount") -> "Quantity":
        other = as_quantity(other)
        return self * Quantity(1 / other.scale, tuple(replace(one, divides=not one.divides) for one in other.factors))

    def __add__(self, other: "Amount") -> "Quantity":
        return Sum((self, as_quantity(other))).quantity

    def __sub__(self, other: "Amount") -> "Quantity":
        return self + other * -1

    def __rsub__(self, other: float) -> "Quantity":
        return self * -1 + other

    def __rtruediv__(self, other: float) -> "Quantity":
        return Quantity(other) / self

    __rmul__, __radd__ = __mul__, __add__

    @property
    def parameters(self) -> set[str]:
        inner = (term.parameters for one in self.factors if one.sum for term in one.sum.terms)
        return {one.parameter for one in self.factors if not one.sum}.union(*inner)

    def value(self, parameters: Parameters, week: int = 0) -> np.ndarray:
        """Return its value in a week, with one entry or one per run."""
        product = np.array([float(self.scale)])
        for factor in self.factors:
            term = factor.offset + factor.slope * columns_of(look_up(parameters, factor.source), [week])[0]
            product = product / term if factor.divides else product * term
        return product


@dataclass(frozen=True)
class Sum:
    """Terms that hold in every week. A kernel gets their sum, or 0 if that is more and it is `never_negative`."""

    terms: tuple[Quantity, ...]
    never_negative: bool = False

    @property
    def quantity(self) -> Quantity:
        return Quantity(1, (Factor("", sum=self),))

    def value(self, parameters: Parameters) -> np.ndarray:
        total = sum((term.value(parameters) for term in self.terms), np.zeros(1))
        return total.clip(0) if self.never_negative else total


# The same in all runs, or each run's own.
Amount = float | Quantity
ONE = Quantity()


def parameter(name: str, offset: float = 0, slope: float = 1) -> Quantity:
    return Quantity(1, (Factor(name, offset, slope),))


def complement(name: str) -> Quantity:
    return parameter(name, 1, -1)


def as_quantity(amount: Amount) -> Quantity:
    return amount if isinstance(amount, Quantity) else Quantity(amount)


def larger(one: Amount, other: Amount) -> Amount:
    if isinstance(one, Quantity) or isinstance(other, Quantity):
        return one + Sum((as_quantity(other - one),), never_negative=True).quantity
    return max(one, other)


def of_group(name: str, group: str | None) -> str:
    """Return the name of one group's parameter or series. No group means the whole campus."""
    return name if group is None else f"{name}[{group}]"


def split_group(key: str) -> tuple[str, str | None]:
    name, bracket, rest = key.partition("[")
    return name, rest[:-1] if bracket else None


def look_up(parameters: Parameters, key: str | Sum) -> ArrayLike:
    if isinstance(key, Sum):
        return key.value(parameters)
    return parameters[key if key in parameters else split_group(key)[0]]


def columns_of(values: ArrayLike, wanted: Iterable[int]) -> list[np.ndarray]:
    """Return a parameter's value in each wanted week, as a view of length 1 or with a value per run."""
    table = np.asarray(values)
    columns = list(table.T) if table.ndim == 2 else [np.atleast_1d(table)]
    return [columns[min(index, len(columns) - 1)] for index in wanted]


def rows_of(values: ArrayLike, runs: np.ndarray) -> np.ndarray:
    """Return a parameter for some of the runs."""
    table = np.asarray(values)
    return table if table.ndim == 0 or len(table) == 1 else table[runs]
