"""How kernels are compiled, and cached on disk."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding

from simulator.linking import RoutineCompiler

_STATED_FEATURES = numba.config.CPU_FEATURES
CPU_FEATURES = binding.get_host_cpu_features().flatten() if _STATED_FEATURES is None else _STATED_FEATURES
# Kernels allocate nothing, so reference counting would only slow their loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_ONLY_FOR_KERNELS = {"no_cpython_wrapper": True, "pipeline_class": RoutineCompiler, **_OPTIONS}


@cache
def _source_digest(folder: Path) -> str:
    """Return a hash of one model's files, of those that all models share, and of the processor.

    numba numbers the files of each processor by arrival, so machines that share a folder could swap theirs.
    """
    digest = hashlib.sha256(f"{numba.config.CPU_NAME or binding.get_host_cpu_name()} {CPU_FEATURES}".encode())
    for path in sorted({*Path(__file__).parent.glob("*.py"), *folder.glob("*.py")}):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:12]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, cached on disk wherever a folder can be written."""
    # numba watches only the function's own file, and would keep an edited callee's old code.
    function.__qualname__ += f"_{_source_digest(Path(function.__code__.co_filename).parent)}"
    compiled = numba.njit(**_OPTIONS)(function)
    # With no folder to write in, or a numba whose private hooks have changed, each process compiles for itself.
    with suppress(Exception):
        from simulator.kernel_cache import ForgivingCache

        compiled._cache = ForgivingCache(function)
    return compiled


def is_ready(compiled: Any) -> bool:
    """Return whether a kernel can run without compiling first."""
    folder = getattr(getattr(compiled, "_cache", None), "cache_path", None) or "-"
    return bool(compiled.signatures) or any(Path(folder).glob(f"*{compiled.__qualname__}*.nbi"))


def routine(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    # Unless that is stated, numba takes it from whichever caller it compiles first.
    return numba.njit(forceinline=False, **_ONLY_FOR_KERNELS)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call, and that is too small to be worth a call."""
    return numba.njit(forceinline=True, **_ONLY_FOR_KERNELS)(function)
