"""How kernels are compiled, and cached on disk."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba

# Kernels allocate nothing, so reference counting would only slow their loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}


@cache
def _source_digest(folder: Path) -> str:
    """Return a hash of one model's files, and of those that all models share."""
    digest = hashlib.sha256()
    for path in sorted({*Path(__file__).parent.glob("*.py"), *folder.glob("*.py")}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, cached on disk wherever a folder can be written."""
    # numba watches only the function's own file, and would keep an edited callee's old code.
    function.__qualname__ += f"_{_source_digest(Path(function.__code__.co_filename).parent)}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**_OPTIONS)(function)


def is_ready(compiled: Any) -> bool:
    """Return whether a kernel can run without compiling first."""
    return bool(compiled.signatures) or any(
        Path(compiled.stats.cache_path or "-").glob(f"*{compiled.__qualname__}*.nbi")
    )


def routine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call, and that is too small to be worth a call."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function)
