"""The `[covariates]` tables, and the changes that a scenario can make to them."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from campusscreen import limits
from campusscreen.reading.settings import CovariateColumn
from campusscreen.schema import Day, Name, Number, Section, show

_Value = Annotated[Number, Field(gt=-1e30, lt=1e30)]


class Covariate(CovariateColumn):
    """A column of a file, or its `values` by date."""

    values: Annotated[dict[Day, _Value], Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_values(cls, given: Any) -> Any:
        if hasattr(given, "dropna"):
            raise ValueError("expected a pandas Series with one value for each date.")
        is_dated = isinstance(given, Mapping) and given and all(str(key)[:1].isdigit() for key in given)
        return {"values": given} if is_dated else given

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if not (self.model_fields_set == {"values"} if self.values else self.file and self.column):
            raise ValueError('give its file and column, as in file = "mobility.csv", or else its values by date alone.')
        return self


def _usable_names(covariates: dict[str, Covariate]) -> dict[str, Covariate]:
    for name in covariates:
        if not name[0].isalnum() or name != name.strip() or set(name) & set("[],."):
            raise ValueError(
                f"{show(name)} cannot name a covariate. Begin with a letter or digit, and use none of [ ] , ."
            )
    return covariates


Covariates = Annotated[dict[Name, Covariate], Field(max_length=limits.MAX_COVARIATES), AfterValidator(_usable_names)]


class Adjustment(Section):
    """A covariate's own values, `times` a number and then `plus` another."""

    times: _Value = 1
    plus: _Value = 0
