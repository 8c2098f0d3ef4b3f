"""The command line. Commands import what they need when they run, so that it starts at once."""

import gc
import os
import sys
import warnings
from typing import Any

from campusscreen.cli import checking, fitting, inspecting, saved_fits  # noqa: F401 (each registers its commands)
from campusscreen.cli.app import app, warn
from campusscreen.cli.caches import keep_libraries_tidy
from campusscreen.errors import CampusscreenWarning, InputError

BAD_INPUT = 2


def main() -> None:
    # Imports and compilation make millions of lasting objects, and looking through them for cycles took seconds.
    gc.set_threshold(50_000, 20, 50)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), keep_libraries_tidy():
            warnings.simplefilter("always", CampusscreenWarning)
            warnings.showwarning = _show_warning
            app(prog_name="campusscreen")
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except MemoryError:
        sys.exit("Error: this machine ran out of memory. Ask for fewer runs, weeks or draws.")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        # Collecting torch's objects on the way out would take seconds.
        gc.freeze()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    warn(str(message))
