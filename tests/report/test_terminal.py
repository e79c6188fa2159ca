import json
import shlex
from pathlib import Path

import pytest

from tests.analysis.support import SIR
from tests.commands import epidsl_command  # noqa: F401

SPECS = Path(__file__).parents[2] / "specs"


@pytest.fixture
def run(epidsl_command):  # noqa: F811
    return epidsl_command


def test_the_default_view_is_short_and_in_a_papers_order(run):
    brief, full = (run("analyze", SPECS / "measles.epi", *more).stdout for more in ((), ("--full",)))
    headings = [
        "Equations",
        "Total population",
        "Disease-free state",
        "Basic reproduction",
        "Endemic state",
        "Sensitivity",
    ]
    assert sorted(headings, key=brief.index) == headings
    assert len(brief.splitlines()) < 80
    assert "A·(R₀ - 1)/((γ + μ)·R₀)" in brief
    assert "a₁·a₂ - a₃" in full


def test_a_counterexamples_options_reproduce_it(run, tmp_path):
    spec = tmp_path / "sir.epi"
    spec.write_text(SIR + 'claims "too bold": stable(dfe) if R0 < 2')
    checked = run("check", spec, "--json")
    (claim,) = json.loads(checked.stdout)["claims"]
    there = json.loads(run("analyze", spec, "--json", *shlex.split(claim["reproduce"])).stdout)
    assert (checked.exit, there["equilibria"][0]["stability"]) == (1, "unstable")
    assert 1 < there["r0"]["value"] < 2
    assert claim["reproduce"] in run("check", spec).stdout


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--set", "bta=1"], "beta"), (["--set", "v=2"], "[0, 1]"), (["--scenario", "eliminted"], "eliminated")],
)
def test_a_wrong_call_names_its_cause(run, options, cause):
    for command in ("analyze", "check"):
        outcome = run(command, SPECS / "measles.epi", *options)
        assert (outcome.exit, outcome.stdout) == (2, "")
        assert cause in outcome.stderr
