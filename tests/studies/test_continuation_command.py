"""`epidsl bifurcate`: its outputs, and what it refuses."""

import csv
import json
from pathlib import Path

import pytest
from pytest import approx
from typer.testing import CliRunner

import epidsl
from epidsl.cli.app import build_app
from epidsl.report.figures.bifurcation import bifurcation_figure

SIS = """
model sis "Costs $5 or $\\\\frac"
compartments S = 0.9, I = 0.1, C
parameters beta = 2, gamma = 1, q = 1 in [0, 1]
let force = q*beta*I
flows
  S -> I @ force
  I -> S @ gamma
  -> C : force*S
scenario slow
  gamma = 0.5
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sis.epi").write_text(SIS)

    def invoke(*arguments):
        return (
            CliRunner()
            .invoke(build_app(), ["bifurcate", "sis.epi", *arguments], catch_exceptions=False)
            .stdout
        )

    return invoke


def test_json_follows_the_scenario_and_the_settings(run):
    found = json.loads(run("--vary", "β=1/10:4", "--scenario", "slow", "--set", "q=0.25", "--json"))
    (point,) = found["points"]
    assert (found["parameter"], point["kind"], point["value"]) == ("beta", "transcritical", approx(2))
    assert point["state"] == {"S": approx(1), "I": 0, "C": None}
    endemic = found["branches"][1]
    assert endemic["states"]["S"] == approx([2 / beta for beta in endemic["values"]])


def test_the_summary_the_table_and_the_plot(run):
    summary = " ".join(run("--vary", "beta=0:4", "-o", "out.csv", "--plot", "out.svg").split())
    assert "transcritical β = 1 " in summary and "endemic stable 1 → 4" in summary
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert list(rows[0]) == ["branch", "kind", "beta", "S", "I", "C", "stability", "point"]
    assert [float(row["beta"]) for row in rows if row["point"]] == approx([1, 1])
    assert "<svg" in Path("out.svg").read_text()


def test_the_figure_takes_its_words_from_the_caller():
    diagram = epidsl.bifurcate(epidsl.loads(SIS), "beta", 0.01, 100)
    (axes,) = bifurcation_figure(diagram, "S", words=lambda message: str(message).upper()).axes
    assert {"STABLE", "UNSTABLE", "ENDEMIC"} <= {text.get_text() for text in axes.get_legend().get_texts()}
    assert (axes.get_xscale(), axes.get_ylabel()) == ("log", "$S$")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("beta", "NAME=LO:HI"),
        ("beta=1:2:30", "NAME=LO:HI"),
        ("beta=a:2", "needs a number"),
        ("beta=1:inf", "finite"),
        ("beta=2:1", "below the second"),
        ("beta=1:1.0000000000001", "too narrow"),
        ("beta=1:1e300", "1e100"),
        ("q=0:2", r"domain is \[0, 1\]"),
        ("bta=1:2", "did you mean beta"),
        ("S=1:2", "not a parameter"),
        ("force=1:2", "not a parameter"),
        ("beta=1:2 --vary q=0:1", "once"),
        ("beta=1:2 --show X", "no compartment"),
        ("beta=1:2 --plot x.gif", "must end in"),
    ],
)
def test_a_wrong_call_is_told_its_cause(run, arguments, cause):
    with pytest.raises(epidsl.InputError, match=cause):
        run("--vary", *arguments.split())


def test_every_other_parameter_needs_a_value():
    model = epidsl.loads(SIS.replace("beta = 2", "beta"))
    assert epidsl.bifurcate(model, "beta", 0, 2).points[0].value == approx(1)
    with pytest.raises(epidsl.InputError, match="give one for beta"):
        epidsl.bifurcate(model, "gamma", 0, 2)
