"""`epidsl simulate`."""

import csv
import io
import json
import math
import os
import sys

import pytest
from typer.testing import CliRunner

import epidsl
from epidsl.cli import simulation
from epidsl.cli.app import build_app
from tests.runtime.support import run_python

TEXT = """
model decay "Costs $5 [red]or\\{ $6"
index age = young, old
compartments X = 1 "what is left", W[age, age] = 2
parameters β = 0.01, unused = 1
let twice = 2*X*interpolate("scale.csv", "scale")
flows X -> @ β
events at 50: β = 2*β
scenario still
  β = 0
"""
SIMPLE = "compartments X = 1\nparameters k = 0.01\nflows X -> @ k\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.epi").write_text(TEXT, encoding="utf-8")
    (tmp_path / "simple.epi").write_text(SIMPLE)
    (tmp_path / "scale.csv").write_text("t,scale\n0,1\n100,1\n")
    return tmp_path


def simulate(*options, file="m.epi"):
    return CliRunner().invoke(build_app(), ["simulate", file, *options], catch_exceptions=False)


def rows(*options):
    found = csv.DictReader(io.StringIO(simulate("--no-compile", *options).stdout))
    return [{name: float(text) for name, text in row.items()} for row in found]


def test_the_csv_has_exact_even_times_and_every_state():
    found = rows("--until", "0.7", "--points", "8")
    assert list(found[0]) == ["t", "X", "W[young,young]", "W[young,old]", "W[old,young]", "W[old,old]"]
    assert [row["t"] for row in found] == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]


def test_columns_may_be_lets_elements_and_parameters():
    found = rows("--points", "3", "--columns", "twice, W[old, young],β")
    assert found[1] == pytest.approx({"t": 50, "twice": 2 * math.exp(-0.5), "W[old,young]": 2, "beta": 0.02})


@pytest.mark.parametrize(
    ("options", "exponent"),
    [(["--scenario", "still"], 0), (["--set", "β=0.02"], -3), (["--set", "beta=beta/2"], -0.75)],
)
def test_scenarios_and_settings(options, exponent):
    assert rows(*options)[-1]["X"] == pytest.approx(math.exp(exponent))


def test_a_remembered_model_follows_its_files_and_repeats_its_warnings(folder):
    (folder / "m.epi").write_text(TEXT.replace("2*X", "3*X"), encoding="utf-8")
    assert rows("--columns", "twice")[0]["twice"] == 3
    (folder / "scale.csv").write_text("t,scale\n0,5\n100,1\n")
    assert rows("--columns", "twice")[0]["twice"] == 15
    (folder / "m.epi").write_text(TEXT, encoding="utf-8")
    assert rows("--columns", "twice")[0]["twice"] == 10
    (folder / "m.epi").write_text(TEXT.replace("@ β", ": β"), encoding="utf-8")
    assert simulate("--no-compile").stderr == simulate("--no-compile").stderr


def test_json_a_file_and_a_plot(folder):
    assert simulate("--no-compile", "-o", "out.csv", "--plot", "out.png").stdout == ""
    assert len((folder / "out.csv").read_text().splitlines()) == 102
    assert (folder / "out.png").read_bytes().startswith(b"\x89PNG")
    document = json.loads(simulate("--no-compile", "--json", "--points", "2", "--columns", "X").stdout)
    assert (document["t"], document["columns"]["X"]) == ([0, 100], pytest.approx([1, math.exp(-1.5)]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--until", "0"], "after the model's start"),
        (["--columns", "twise"], "did you mean twice"),
        (["--columns", "W[old]"], r"like W\[young,young\]"),
        (["--points", "1000000000"], "at most"),
        (["--set", "beta=-1"], "outside its domain"),
        (["--plot", "x.bmp"], r"\.png"),
    ],
)
def test_a_wrong_option_names_its_cause(options, message):
    with pytest.raises(epidsl.InputError, match=message):
        simulate("--no-compile", *options)


@pytest.mark.skipif(sys.platform == "win32", reason="this needs a pseudo-terminal")
def test_a_terminal_gets_a_summary(monkeypatch):
    reader, writer = os.openpty()
    with os.fdopen(writer, "w", encoding="utf-8") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal)
        build_app()(["simulate", "m.epi", "--no-compile", "--columns", "X"], standalone_mode=False)
        terminal.flush()
        shown = os.read(reader, 10_000).decode()
    os.close(reader)
    assert all(part in shown for part in ("Costs $5 [red]or", "what is left", f"{math.exp(-1.5):.6g}"))


def test_a_one_off_builds_nothing_and_a_repeat_loads_no_sympy_or_scipy(folder):
    def loaded():
        arguments = ("-X", "importtime", "-m", "epidsl", "simulate", "simple.epi", "--set", "k=1e-3")
        done = run_python(*arguments, cwd=folder, EPIDSL_CACHE=str(folder / "cache"))
        assert float(done.stdout.split(",")[-1]) == pytest.approx(math.exp(-0.1))
        return {line.split("|")[-1].strip() for line in done.stderr.splitlines()} & {
            "sympy",
            "scipy",
            "Cython",
        }

    assert (loaded(), loaded()) == ({"sympy"}, set())
    assert not (folder / "cache" / "binaries").exists()


def test_a_model_is_built_once_it_has_run_as_long_as_a_build(folder, monkeypatch):
    built, real = [], simulation.Package
    monkeypatch.setenv("EPIDSL_CACHE", str(folder / "cache"))
    monkeypatch.setattr(
        simulation, "Package", lambda sources, build: built.append(build) or real(sources, False)
    )
    monkeypatch.setattr(simulation, "_BUILD_SECONDS", 1e-9)
    assert float(simulate(file="simple.epi").stdout.split(",")[-1]) == pytest.approx(math.exp(-1))
    assert built == [False, True]
