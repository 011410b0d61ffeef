"""Runs a host program in a process of its own."""

import shutil
import textwrap
from pathlib import Path

import fastray
from tests.sweep.support import start_python


def start(folder, source, **environment):
    """Start `source` as a script in `folder`, where a copy of the package comes first."""
    script = folder / "host.py"
    if source is not None:
        script.write_text(textwrap.dedent(source), encoding="utf-8")
    variables = {name: str(value) for name, value in environment.items()}
    return start_python(script, cwd=folder, **{"NUMBA_NUM_THREADS": "2"} | variables)


def output_of(process):
    try:
        output, errors = process.communicate(timeout=900)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    return output.strip()


def run(folder, source, **environment):
    return output_of(start(folder, source, **environment))


def install_copy(folder):
    source = Path(fastray.__file__).parent
    return shutil.copytree(source, folder / "fastray", ignore=shutil.ignore_patterns("__pycache__"))
