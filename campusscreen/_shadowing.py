"""Our two private packages have common names, which a user's own files can hide."""

import sys
from importlib.util import find_spec
from pathlib import Path


def refuse_shadowed_packages() -> None:
    """Raise an `ImportError` if `simulator` or `inference` would not be ours. Nothing is imported to find out."""
    installed = Path(__file__).resolve().parents[1]
    for name in ("simulator", "inference"):
        spec = sys.modules[name].__spec__ if name in sys.modules else find_spec(name)
        found = spec.origin if spec else None
        if found is None or Path(found).resolve().parent != installed / name:
            raise ImportError(
                f"campusscreen needs its own package '{name}', which is shadowed by {found or 'another of that name'}. "
                "Rename that file or folder, or work from another directory."
            )
