"""A prior, as a study or a disease file states it."""

import math
import numbers
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from campusscreen.diseases.families import in_scipy, is_frozen, spelt_out
from campusscreen.schema import Number, Section, show
from inference.marginals import Z95, Family, Support

# A family is cut to what its quantity can be. One that would lose more than this is more likely a slip.
LEAST_KEPT = 0.25
_UTMOST = 3.72  # standard deviations, which leave one draw in 10,000 beyond them


class StatedPrior(Section):
    """Uniform from `low` to `high`, or, given a median, that median with `low` to `high` as its 95% range."""

    low: Number
    high: Number
    median: Number | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.low < self.high:
            raise ValueError(
                f"expected the low end first and a higher one second, found {self.low:g} and {self.high:g}."
            )
        if self.median is not None and not self.low < self.median < self.high:
            raise ValueError(f"expected a median between low and high, found {self.median:g}.")
        return self

    @property
    def utmost(self) -> float:
        """A value that hardly any draw passes."""
        return self.high * (self.high / self.median) ** (_UTMOST / Z95 - 1) if self.median else self.high

    def written(self) -> Any:
        return (
            [self.low, self.high]
            if self.median is None
            else {"median": self.median, "low": self.low, "high": self.high}
        )


class FamilyPrior(StatedPrior):
    """A named distribution, `as_stated`. It has a median and a 95% range like any other, for the part above zero."""

    as_stated: dict[str, Any]

    def within(self, support: Support, size: int = 1) -> Family:
        return _cut(self.as_stated, support, size)

    @property
    def utmost(self) -> float:
        return self.within(Support()).to_values(np.array([_UTMOST])).item()

    def written(self) -> Any:
        return dict(self.as_stated)


def _cut(stated: dict[str, Any], support: Support, size: int = 1) -> Family:
    given = {key: value for key, value in stated.items() if key not in ("family", "low", "high")}
    name, arguments = in_scipy(stated["family"], given)
    low, high = max(stated.get("low", -math.inf), support.floor), min(stated.get("high", math.inf), support.most)
    return Family(name, tuple(sorted(arguments.items())), low, high, support, size)


def _of_family(given: dict[str, Any]) -> StatedPrior:
    stated: dict[str, Any] = {"family": str(given["family"])}
    for key, value in ((key, value) for key, value in given.items() if key != "family"):
        # scipy's truncated families have infinite bounds.
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
            raise ValueError(f"expected one number for {key}, found {show(value)}.")
        stated[key] = float(value)
    whole = _cut(stated, Support(-math.inf))
    if not whole.mass > 1e-6:
        raise ValueError("next to none of it lies between low and high. Correct those, or its arguments.")
    positive = _cut(stated, Support())
    summarised = positive if positive.mass >= LEAST_KEPT * whole.mass else whole
    if whole.name == "uniform":
        least, most = whole.whole.support()
        low, high = max(least, whole.low), min(most, whole.high)
        return StatedPrior(low=low, high=high)
    low, median, high = summarised.to_values(np.array([-Z95, 0, Z95])).tolist()
    if not -math.inf < low < median < high < math.inf:
        raise ValueError("it has no spread that can be worked with. Correct its arguments, or state a value.")
    return FamilyPrior(low=low, median=median, high=high, as_stated=stated)


def _as_prior(value: object) -> object:
    value = spelt_out(value) if is_frozen(value) else value
    if isinstance(value, list | tuple) and len(value) == 2:
        return {"low": value[0], "high": value[1]}
    if isinstance(value, dict) and value.get("family") == "uniform" and value.keys() == {"family", "low", "high"}:
        return {"low": value["low"], "high": value["high"]}
    if isinstance(value, dict) and "family" in value:
        return _of_family(value)
    if isinstance(value, StatedPrior) or (isinstance(value, dict) and value.keys() != {"low", "high"}):
        return value
    raise ValueError(
        "expected [low, high] for a uniform prior, { median = …, low = …, high = … }, a family such as "
        f'{{ family = "gamma", mean = …, sd = … }} or a frozen scipy distribution, found {show(value)}.'
    )


PriorEntry = Annotated[StatedPrior, BeforeValidator(_as_prior)]
