"""A paper's figures and numbers, as this code makes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


class Comparison(NamedTuple):
    """A row of `comparison.csv`. `agrees` is by the tolerance that the note states, and None where there is none."""

    quantity: str
    published: float | None
    ours: float
    agrees: bool | None
    note: str = ""


@dataclass(frozen=True)
class Reproduction:
    """Figures and tables go by their file's name, without its extension."""

    comparisons: Sequence[Comparison]
    figures: Mapping[str, "Figure"]
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
