"""Four companion models, for the questions that the hybrid model cannot answer. Each is called alike.

result = cs.models.renewal(study=study, policy=policy)
result.table, result.figure
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from campusscreen.companions.continuous import MODEL as continuous
    from campusscreen.companions.dormitory import MODEL as dormitory
    from campusscreen.companions.pooled import MODEL as pooled
    from campusscreen.companions.renewal import MODEL as renewal

__all__ = ["continuous", "dormitory", "pooled", "renewal"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"there is no model {name!r}; choose from {', '.join(__all__)}")
    return import_module(f"campusscreen.companions.{name}").MODEL


def __dir__() -> list[str]:
    return list(__all__)
