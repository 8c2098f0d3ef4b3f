"""The companion models.

Times are of the processor, summed over threads, unless a row gives both. Each model is compiled first.
"""

import pandas as pd

from benchmarks import continuous, dormitory, pooled, renewal
from benchmarks.measuring import Inputs, as_table


def measure(_: Inputs) -> list[pd.DataFrame]:
    return [as_table(row for model in (renewal, continuous, dormitory, pooled) for row in model.measure())]
