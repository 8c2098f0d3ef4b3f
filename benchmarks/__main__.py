"""Measure, and rewrite those sections of the docs. Run it on an idle machine."""

import argparse
import inspect
import re
import tempfile
import warnings
from importlib import import_module
from pathlib import Path

import pandas as pd

import campusscreen as cs
from benchmarks.measuring import Inputs, hardware

DOCS = Path(__file__).parents[1] / "docs"
# Each module's docstring is its section's title and method. With its page come the inputs that it cannot do without.
# Comparisons with the last release have no page, and are only printed.
SECTIONS = {
    "release": ("", "data"),
    "commands": ("performance",),
    "updates": ("performance", "data"),
    "posterior": ("performance", "reference"),
    "weekly_rates": ("performance", "data"),
    "kernel": ("performance",),
    "growth": ("performance",),
    "scaling": ("performance",),
    "engines": ("performance",),
    "interrupts": ("performance",),
    "companions": ("performance",),
    "exact": ("accuracy", "data"),
    "worlds": ("accuracy", "worlds", "covasim", "outbreaks", "starsim"),
    "causes": ("accuracy", "worlds", "covasim", "outbreaks", "starsim"),
    "pooling": ("accuracy", "worlds", "covasim"),
    "outbreaks": ("accuracy", "data"),
    "corpus": ("accuracy", "data"),
    "backtest": ("accuracy", "data"),
    "outbreak_forecasts": ("accuracy", "data", "outbreaks", "starsim"),
    "nowcasts": ("accuracy",),
    "old_fits": ("",),
}
_SECTION = re.compile(r"^## .*?^`python -m benchmarks (\w+)`.*?\n", re.MULTILINE | re.DOTALL)


def as_markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.fillna("").itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def write_section(name: str, inputs: Inputs) -> str:
    module = import_module(f"benchmarks.{name}")
    title, method = inspect.cleandoc(module.__doc__).split("\n\n", 1)
    tables = "\n\n".join(map(as_markdown, module.measure(inputs)))
    return f"## {title.rstrip('.')}\n\n{tables}\n\n{method}\n\n`python -m benchmarks {name}`, on {hardware()}.\n"


def put_on_page(name: str, section: str) -> None:
    """Replace or add a section. What stands before the first one is kept."""
    page = DOCS / f"{SECTIONS[name][0]}.md"
    text = page.read_text(encoding="utf-8")
    sections = {match[1]: match[0] for match in _SECTION.finditer(text)} | {name: section}
    opening = text.split("\n## ")[0]
    page.write_text("\n".join([opening, *(sections[each] for each in SECTIONS if each in sections)]), encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"some of: {', '.join(SECTIONS)}")
    parser.add_argument("--data", type=Path, help="holds the real outbreaks and the corpus of terms")
    parser.add_argument("--reference", type=Path, help="draws of the Liège posterior made by another method")
    parser.add_argument("--worlds", type=Path, help="holds make.py and score.py, which make and score Covasim's worlds")
    parser.add_argument("--covasim", type=Path, help="the Python of an environment with Covasim 3.1.9")
    parser.add_argument("--outbreaks", type=Path, help="holds the same two scripts for Starsim's worlds")
    parser.add_argument("--starsim", type=Path, help="the Python of an environment with Starsim 3.7.4")
    parser.add_argument("--cache", type=Path, help="keeps worlds and fits; empty it when the product changes")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    warnings.simplefilter("ignore", cs.CampusscreenWarning)
    with tempfile.TemporaryDirectory() as scratch:
        given.cache = given.cache or Path(scratch)
        inputs = Inputs(*((path := getattr(given, name)) and path.absolute() for name in Inputs._fields))
        for name in given.sections or SECTIONS:
            if lacking := [needed for needed in SECTIONS[name][1:] if getattr(inputs, needed) is None]:
                print(f"Skipping {name}, which needs --{' and --'.join(lacking)}.")
                continue
            print(section := write_section(name, inputs), flush=True)
            if SECTIONS[name][0]:
                put_on_page(name, section)


if __name__ == "__main__":
    main()
