"""Runs every example of the README and the manual."""

import re
import shlex
from pathlib import Path

import pytest

import fastray as fr
from tests.embedding.host import run

ROOT = Path(__file__).parents[1]
PAGES = {page.name: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page].read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


def fastray(folder, arguments):
    return run(folder, f"import sys\nfrom fastray.cli import main\nsys.argv[1:] = {arguments!r}\nmain()")


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples_print_what_their_comments_show(tmp_path, page):
    """A page's blocks are one program. In a comment after a print, "→" marks the output."""
    source = "\n".join(blocks(page, "python"))
    strict = "import warnings, fastray\nwarnings.simplefilter('error', fastray.FastrayWarning)\n"
    printed = run(tmp_path, strict + source, MPLBACKEND="agg", PYTHONUTF8=1).splitlines()
    for shown in re.findall(r"# → (.*)", source):
        assert shown in printed


@pytest.mark.parametrize("page", pages_with("toml"))
def test_job_files_run(tmp_path, page):
    for table in blocks(page, "csv"):
        (tmp_path / "antennas.csv").write_text(table, encoding="utf-8")
    for number, job in enumerate(blocks(page, "toml")):
        (tmp_path / f"job{number}.toml").write_text(job, encoding="utf-8")
        fastray(tmp_path, ["run", f"job{number}.toml"])
        assert (tmp_path / f"job{number}.nc").exists()


@pytest.mark.parametrize("page", pages_with("console"))
def test_commands_print_what_is_shown(tmp_path, page):
    for block in blocks(page, "console"):
        command, shown = block.split("\n", 1)
        assert fastray(tmp_path, shlex.split(command)[2:]).split() == shown.split()


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", PAGES[page].read_text(encoding="utf-8")):
        path = PAGES[page].parent / target if target else PAGES[page]
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_architecture_names_files_that_exist():
    paths = re.findall(r"`((?:\w+/)+[a-z_\d]+\.py)`", PAGES["architecture.md"].read_text(encoding="utf-8"))
    assert len(paths) > 20
    assert [path for path in paths if not any((base / path).exists() for base in (ROOT, ROOT / "fastray"))] == []


def test_the_readme_lists_every_page_once():
    table = PAGES["README.md"].read_text(encoding="utf-8").partition("## Manual")[2]
    listed = re.findall(r"\]\(docs/([\w-]+\.md)\)", "".join(re.findall(r"^\| \*\*.*", table, re.MULTILINE)))
    assert sorted(listed) == sorted(str(page.relative_to(ROOT / "docs")) for page in (ROOT / "docs").rglob("*.md"))


def test_the_table_of_devices_names_public_calls():
    rows = re.findall(r"^\| \[.*?\| (.*?) \|", PAGES["start.md"].read_text(encoding="utf-8"), re.MULTILINE)
    names = {name for row in rows for name in re.findall(r"[`(](\w+)(?=[`(])", row)}
    assert len(names) > 15
    assert names <= set(fr.__all__)
