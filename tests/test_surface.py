"""What later releases must keep. A line of surface.txt may gain company, and may never go."""

import inspect
import json
import shlex
from pathlib import Path

import pytest
import typer

import epidsl
from epidsl.cli.app import build_app
from tests.commands import epidsl_command  # noqa: F401
from tests.runtime.support import ROOT, temporary_cache  # noqa: F401

PINNED = (Path(__file__).parent / "surface.txt").read_text(encoding="utf-8").splitlines()
MANUAL = " ".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
MODEL = """
compartments S = 90, I = 10
parameters L = 2, mu = 0.02, beta = 0.005
flows
    -> S : L
  S -> I @ beta*I
  S, I -> @ mu
parameters unused = 1
claims "c": R0 < 1
"""
COUNTS = "t,y\n1,14\n2,22\n3,30\n4,42\n5,53\n"
USERS_NAMES = {"S", "I", "L", "mu", "beta", "unused", "y", "peak(I)"}
CALLS = [
    "analyze m.epi",
    "bifurcate m.epi --vary beta=0.0001:0.001",
    "check m.epi",
    "compile m.epi --no-compile",
    "convert m.epi m.xml",
    "explain W101",
    "fit m.epi counts.csv --estimate beta --observe y=I --loss negbin --threshold mu",
    "new other",
    "plot m.epi flow -o m.dot",
    "sensitivity m.epi --vary beta --vary mu --samples 64",
    "simulate m.epi",
    "sweep m.epi --vary beta=0.001,0.002 --summary peak(I)",
]


def pinned(kind):
    return {line.removeprefix(f"{kind} ") for line in PINNED if line.startswith(f"{kind} ")}


def signature(name, function):
    bare = [p.replace(annotation=p.empty) for p in inspect.signature(function).parameters.values()]
    return f"{name}{inspect.Signature(bare)}"


def key_paths(value, path):
    if isinstance(value, list):
        for item in value:
            yield from key_paths(item, path)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield (below := f"{path}.{'*' if key in USERS_NAMES else key}")
            yield from key_paths(item, below)


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.epi").write_text(MODEL)
    Path("counts.csv").write_text(COUNTS)
    return epidsl.load("m.epi")


def test_names_and_signatures(model):
    module = epidsl.compile(model, build=False)
    system = module.System()
    functions = {name: getattr(epidsl, name) for name in epidsl.__all__}
    functions |= {f"System.{name}": getattr(system, name) for name in ("solve", "sweep", "breakpoints")}
    assert {signature(n, f) if inspect.isroutine(f) else n for n, f in functions.items()} == pinned("name")
    assert [name for name in epidsl.__all__ if name not in MANUAL] == []


def test_flags():
    flags = {
        f"{name} {flag}"
        for name, command in typer.main.get_command(build_app()).commands.items()
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
    }
    assert flags == pinned("flag")
    assert {
        flag for line in flags if (flag := line.split()[1]).startswith("-") and flag not in MANUAL
    } == set()


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call.split()[0])
def test_json_keys(call, model, epidsl_command):  # noqa: F811
    name, *arguments = shlex.split(call)
    written = json.loads(epidsl_command(name, *arguments, "--json").stdout)
    assert set(key_paths(written, name)) == {key for key in pinned("key") if key.startswith(f"{name}.")}


def test_members_of_results(model):
    module, analysis = epidsl.compile(model), epidsl.analyze(model)
    diagram = epidsl.bifurcate(model, "beta", 0.0001, 0.001)
    fit = epidsl.fit(model, "counts.csv", estimate=["beta"], observe={"y": "I"})
    indices = epidsl.sensitivity(model, {"beta": None}, samples=64)
    with pytest.raises(epidsl.SpecError) as caught:
        epidsl.loads("")
    results = {
        "model": model,
        "module": module,
        "system": module.System(),
        "solution": module.System().solve([1]),
        "runs": module.System().sweep({"beta": [1]}, [1]),
        "analysis": analysis,
        "r0": analysis.r0,
        "equilibrium": analysis.equilibria[0],
        "bifurcation": analysis.bifurcation,
        "verdict": epidsl.check(model)[0],
        "diagram": diagram,
        "point": diagram.points[0],
        "branch": diagram.branches[0],
        "sweep": epidsl.sweep(model, {"beta": [1]}, summaries="R0"),
        "sensitivity": indices,
        "effect": indices.effects["R0"]["beta"],
        "fit": fit,
        "estimate": fit.estimates["beta"],
        "curve": fit.curves["y"],
        "diagnostic": caught.value.diagnostics[0],
        "failure": epidsl.SolveError(0, ""),
    }
    members = {name: names for name, *names in map(str.split, pinned("members"))}
    assert members.keys() == results.keys()
    assert [(r, name) for r in results for name in members[r] if not hasattr(results[r], name)] == []
