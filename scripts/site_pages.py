"""MkDocs's hooks: the site's first page is the README, and its API reference is made from the public names."""

import importlib
import inspect
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

_README = Path(__file__).parents[1] / "README.md"
_MODULES = ("fastray", "fastray.special", "fastray.plot", "fastray.reference")
# The headings under which each package's public names are listed.
_SUBJECTS = {
    "materials": "Materials",
    "rod": "Guides and their modes",
    "propagation": "Long devices",
    "body": "Bodies and their design",
    "network": "Networks",
    "cone": "Rod antennas and rays",
    "lens": "Lenses and microscopes",
    "sweep": "Sweeps",
}
_COMMON = "Fields, patterns and warnings"


def on_config(config: Any) -> None:
    """The menu is the README's table of pages, which has a row for each part of the manual."""
    table = _README.read_text("utf-8").partition("## Manual")[2]
    rows = re.findall(r"^\| \*\*(\w+)\*\*(.*)", table, re.MULTILINE)
    parts: dict[str, list[Any]] = {part: re.findall(r"\]\(docs/([\w-]+\.md)\)", row) for part, row in rows}
    parts["Reference"][:0] = [{name: f"api/{name}.md"} for name in _MODULES]
    config.nav = [{"Home": "index.md"}, *({part: pages} for part, pages in parts.items())]


def on_files(files: Any, config: Any) -> None:
    files.append(File.generated(config, "index.md", content=_README.read_text("utf-8").replace("](docs/", "](")))
    for name in _MODULES:
        files.append(File.generated(config, f"api/{name}.md", content=_reference(name)))


def on_page_markdown(markdown: str, **_: Any) -> str:
    """A link to a file of the repository has no target on the site, so it becomes that file's path."""
    return re.sub(r"\[([^]]+)\]\((?:\.\./([^)]+)|(LICENSE))\)", r"\1 (`\2\3`)", markdown)


def _reference(module_name: str) -> str:
    module = importlib.import_module(module_name)
    members = [getattr(module, name) for name in sorted(module.__all__, key=str.lower)]
    subjects: dict[str, list[str]] = {subject: [] for subject in (*_SUBJECTS.values(), _COMMON)}
    for one in members:
        if inspect.isclass(one) or inspect.isfunction(one):
            package = one.__module__.partition(".")[2].partition(".")[0]
            subjects[_SUBJECTS.get(package, _COMMON)].append(f"::: {one.__module__}.{one.__name__}")
    lines = [f"# {module_name}", (module.__doc__ or "").splitlines()[0]]
    for subject, entries in subjects.items():
        if module_name == "fastray":
            lines += [f"## {subject}", *(f"{entry}\n    options: {{heading_level: 3}}" for entry in entries)]
        else:
            lines += entries
    return "\n\n".join(lines)
