"""Runs a host program in a process of its own."""

import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import fastray

ROOT = Path(__file__).parents[2]


def start(folder, source, **environment):
    """Start `source` as a script in `folder`, where a copy of the package comes first. None unsets a variable."""
    script = folder / "host.py"
    if source is not None:
        script.write_text(textwrap.dedent(source), encoding="utf-8")
    variables = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_NUM_THREADS": "2"} | environment
    variables = {name: str(value) for name, value in variables.items() if value is not None}
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([sys.executable, script], cwd=folder, env=variables, text=True, **pipes)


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
