"""The command line when its surroundings fail. Faults in builds are in codegen/test_builds.py."""

import subprocess
import sys

import pytest

import epidsl
from tests.runtime.support import ROOT, temporary_cache  # noqa: F401

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs bash, ulimit and /dev/full")
LONG_TABLE = "simulate specs/sir.epi --no-compile --points 20000"


def in_shell(line):
    script = f'set -o pipefail; epidsl() {{ "$0" -m epidsl "$@"; }}; {line}'
    return subprocess.run(["bash", "-c", script, sys.executable], cwd=ROOT, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("| head -1", ""),
        ("> /dev/full", "error: the output: No space left on device\n"),
        (">&-", "error: standard output is closed\n"),
    ],
)
def test_output_that_goes_nowhere(ending, message):
    done = in_shell(f"epidsl {LONG_TABLE} {ending}")
    assert (done.returncode, done.stderr) == (1, message)


def test_a_full_disk_keeps_the_earlier_file(tmp_path):
    table = tmp_path / "sir.csv"
    table.write_text("earlier")
    done = in_shell(f"ulimit -f 64; epidsl {LONG_TABLE} -o '{table}'")
    assert (done.returncode, done.stderr) == (1, f"error: cannot write {table}: File too large\n")
    assert list(tmp_path.iterdir()) == [table] and table.read_text() == "earlier"
    assert in_shell(f"epidsl {LONG_TABLE} -o '{table}'").returncode == 0
    assert len(table.read_text().splitlines()) == 20001


def test_a_folder_for_a_file(tmp_path):
    with pytest.raises(epidsl.InputError) as caught:
        epidsl.load(tmp_path)
    assert str(caught.value) == f"cannot read {tmp_path}: it is a folder"


@pytest.mark.parametrize("name", ["analyze", "check", "compile", "plot", "sensitivity", "to_dot"])
def test_a_path_for_a_model(name):
    with pytest.raises(epidsl.InputError, match=r"a Model, as from epidsl\.load"):
        getattr(epidsl, name)("specs/sir.epi")
