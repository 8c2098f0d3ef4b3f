"""Measure, and rewrite those sections of docs/performance.md. Run it on an idle machine."""

import argparse
import inspect
import re
import warnings
from importlib import import_module
from pathlib import Path

import pandas as pd

import campusscreen as cs
from benchmarks.measuring import Inputs, hardware

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
# Each module's docstring is its section's title and method. The value names the input that it cannot do without.
SECTIONS = {
    "kernel": None,
    "commands": None,
    "posterior": "reference",
    "campuses": "data",
    "avx2": "data",
    "backtest": "data",
    "scaling": None,
    "engines": None,
    "companions": None,
}
_OPENING = """# Performance

One command measures everything here and writes this page. It takes over an hour, and names of sections limit it.
The real campuses' files and the reference posterior are not in the repository, and sections that need them are left
as they stand unless they are given. On a shared machine, such as this page's, times vary by a third between runs.

```sh
pip install ".[benchmark]"
python -m benchmarks --data FOLDER --reference liege-posterior.csv
```
"""


def as_markdown(table: pd.DataFrame) -> str:
    rows = [table.columns, ["---"] * table.shape[1], *table.fillna("").itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in rows)


def write_section(name: str, inputs: Inputs) -> str:
    module = import_module(f"benchmarks.{name}")
    title, method = inspect.cleandoc(module.__doc__).split("\n\n", 1)
    tables = "\n\n".join(map(as_markdown, module.measure(inputs)))
    return f"## {title.rstrip('.')}\n\n{tables}\n\n{method}\n\n`python -m benchmarks {name}`, on {hardware()}.\n"


def sections_on_the_page() -> dict[str, str]:
    text = PAGE.read_text(encoding="utf-8") if PAGE.exists() else ""
    found = re.finditer(r"^## .*?^`python -m benchmarks (\w+)`.*?\n", text, re.MULTILINE | re.DOTALL)
    return {match[1]: match[0] for match in found}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"some of: {', '.join(SECTIONS)}")
    parser.add_argument("--data", type=Path, help="holds the folders that benchmarks/campuses.py names")
    parser.add_argument("--reference", type=Path, help="draws of the Liège posterior made by another method")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"there is no section {unknown.pop()}")
    inputs = Inputs(*(path and path.absolute() for path in (given.data, given.reference)))
    warnings.simplefilter("ignore", cs.CampusscreenWarning)
    for name in given.sections or SECTIONS:
        if (needed := SECTIONS[name]) and getattr(inputs, needed) is None:
            print(f"Skipping {name}, which needs --{needed}.")
            continue
        section = write_section(name, inputs)
        print(section, flush=True)
        sections = sections_on_the_page() | {name: section}
        page = "\n".join([_OPENING, *(sections[each] for each in SECTIONS if each in sections)])
        PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
