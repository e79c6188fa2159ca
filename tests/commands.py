"""Running the command line inside the test process."""

import sys
from typing import NamedTuple

import pytest

from epidsl.cli.app import main


class Outcome(NamedTuple):
    exit: int
    stdout: str
    stderr: str


@pytest.fixture
def epidsl_command(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["epidsl", *map(str, arguments)])
        with pytest.raises(SystemExit) as stopped:
            main()
        return Outcome(stopped.value.code or 0, *capsys.readouterr())

    return run
