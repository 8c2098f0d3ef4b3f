"""Four companion models, for the questions that the hybrid model cannot answer. Each is called alike.

result = cs.models.renewal(study=study, policy=policy)
result.table, result.figure
"""

from importlib import import_module
from typing import Any

__all__ = ["continuous", "dormitory", "pooled", "renewal"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"there is no model {name!r}; choose from {', '.join(__all__)}")
    return import_module(f"campusscreen.companions.{name}").MODEL


def __dir__() -> list[str]:
    return list(__all__)
