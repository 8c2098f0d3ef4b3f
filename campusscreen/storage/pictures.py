"""Figures as files."""

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from campusscreen.errors import CampusscreenWarning
from campusscreen.style import to_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI = 150


def as_pictures(drawings: Mapping[str, Callable[[], "Figure"]]) -> dict[str, bytes]:
    """Return each figure's PNG. One that fails is empty, and the page says so: it must not cost the result."""
    pictures, failures = dict.fromkeys(drawings, b""), []
    for name, draw in drawings.items():
        try:
            pictures[name] = to_bytes(draw(), dpi=_DPI)
        except Exception as error:  # matplotlib can raise anything
            failures.append(f'The figure "{name}" could not be drawn ({error!r}). The rest of the result is whole.')
    for failure in failures:
        warnings.warn(failure, CampusscreenWarning, stacklevel=2)
    return pictures


def figure_file(name: str) -> str:
    return f"figures/{name}.png"


def figure_files(pictures: Mapping[str, bytes]) -> dict[str, bytes]:
    return {figure_file(name): png for name, png in pictures.items() if png}
