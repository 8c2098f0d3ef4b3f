"""The `[carried]` table: what earlier terms taught of the quantities that terms share. `prior=fit` writes it."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from campusscreen.diseases.priors import PriorEntry
from campusscreen.schema import Day, Flag, Name, Number, Section
from inference.joint import Joint, Margin


class Term(Section):
    """`marks` are digests of the weekly counts that were fitted, by which another study of them is known."""

    name: Name
    start: Day
    end: Day
    trustworthy: Flag
    marks: str


class Carried(Section):
    """A `Joint` for the `quantities`, each on the scale on which its own prior is a standard normal.

    That prior is the disease's, unless it is among the `priors`.
    """

    disease: Name
    terms: tuple[Term, ...] = Field(min_length=1)
    quantities: tuple[str, ...] = Field(min_length=1)
    priors: dict[str, PriorEntry] = Field(default_factory=dict)
    margins: tuple[tuple[Number, Annotated[Number, Field(gt=0)], Number], ...]
    correlation: tuple[tuple[Number, ...], ...]

    @property
    def joint(self) -> Joint:
        return Joint(self.quantities, tuple(Margin(*one) for one in self.margins), self.correlation)

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        sizes = {len(set(self.quantities)), len(self.margins), len(self.correlation), *map(len, self.correlation)}
        if sizes != {len(self.quantities)} or np.linalg.eigvalsh(self.correlation).min() <= 0:
            raise ValueError("this is not as it was written. Remove the table, and give the earlier fit as the prior.")
        return self
