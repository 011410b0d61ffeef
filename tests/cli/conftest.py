from typing import NamedTuple

import pytest

from fastray.cli import main


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def fastray(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        with pytest.raises(SystemExit) as stop:
            main(words)
        return Finished(stop.value.code, *capsys.readouterr())

    return run
