"""Make MkDocs' site from the repository as it is laid out, so that one link works in both."""

import html
import json
import posixpath
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

import campusscreen

ROOT = Path(__file__).parents[1]
_SHOWN = ("README.md", "CHANGELOG.md", "docs/**/*.md", "docs/pictures/*", "results/**/*", "benchmarks/**/*.toml")
_LINK = re.compile(r"(?<=\]\()(?!https:)[^)#]+")
_MATHS = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files, config):
    paths = {
        path.relative_to(ROOT) for pattern in _SHOWN for path in ROOT.glob(pattern) if (path.suffix or path.is_dir())
    }
    kept = [file for file in files if file.src_dir != config.docs_dir]
    kept += [File(path.as_posix(), str(ROOT), config.site_dir, False) for path in paths if (ROOT / path).is_file()]
    pages = {f"notebooks/{path.stem}.md": _notebook(path) for path in ROOT.glob("notebooks/*.ipynb")}
    for folder in {
        path.parent for path in paths if path.parts[0] != "docs" and not (ROOT / path.parent / "README.md").exists()
    }:
        names = sorted(path.name for path in paths if path.parent == folder)
        pages[f"{folder.as_posix()}/README.md"] = f"# {folder.name}\n\n" + "".join(
            f"- [{name}]({name})\n" for name in names
        )
    return Files([*kept, *(File.generated(config, name, content=text) for name, text in pages.items())])


def on_page_markdown(markdown, page, config, files):
    def in_the_site(link):
        is_folder = (ROOT / page.file.src_uri).parent.joinpath(link[0]).is_dir()
        return posixpath.join(link[0], "README.md") if is_folder else re.sub(r"\.ipynb$", ".md", link[0])

    return _LINK.sub(in_the_site, markdown) + ("".join(_reference()) if page.file.src_uri == "docs/api.md" else "")


def on_page_content(content, page, config, files):
    """Browsers draw MathML themselves, so the site fetches no script."""
    return _MATHS.sub(
        lambda one: convert(html.unescape(one[2]), display="block" if one[1] == "div" else "inline"), content
    )


def _reference():
    """Yield a directive for each public name. A class shows the members that the manual lists for it."""
    rows = re.findall(r"^\| `cs\.([A-Z]\w+)` \|(.*)\|$", (ROOT / "docs/commands.md").read_text("utf-8"), re.MULTILINE)
    members = {kind: re.findall(r"`(\w+)", listed) for kind, listed in rows}
    for name in sorted(campusscreen.__all__, key=lambda name: (name[0].isupper(), name)):
        options = {"members": members.get(name, False), "inherited_members": name in members}
        yield f"\n::: campusscreen.{name}\n    options: {json.dumps(options)}\n"


def _notebook(path):
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(path.read_text("utf-8"))["cells"]]
    return "\n\n".join(f"```python\n{text}\n```" if kind == "code" else text for kind, text in cells)
