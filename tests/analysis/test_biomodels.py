"""R0 of published models, against the growth of a small outbreak that libRoadRunner simulates."""

from pathlib import Path

import numpy as np
import pytest
import roadrunner
from scipy.integrate import solve_ivp

from epidsl import analyze, load

BIOMODELS = Path(__file__).parents[3] / "shared" / "sbml" / "biomodels"
pytestmark = [
    pytest.mark.skipif(
        not BIOMODELS.is_dir(), reason="the models in ../shared/sbml are not part of the project"
    ),
    pytest.mark.filterwarnings("ignore::UserWarning"),
]
QUICK = {"0715", "0874", "0957", "0970", "0974"}


def outbreak_growth(path, analysis):
    """The late growth rate of a tiny outbreak, on libRoadRunner's rates held at the start time."""
    runner = roadrunner.RoadRunner(str(path))
    floating = set(runner.model.getFloatingSpeciesIds())
    keys = {
        n: n if n not in floating or runner.getHasOnlySubstanceUnits(n) else f"[{n}]" for n in analysis.states
    }
    levels = {name: level or 0.0 for name, level in analysis.equilibria[0].state.items()}
    seed = 1e-9 * max(levels.values())

    def rates(_, ill):
        # The outbreak is kept tiny by scaling it down, and its rates back up.
        scale = seed / ill.sum()
        for name, level in (levels | dict(zip(analysis.infected, ill * scale, strict=True))).items():
            runner[keys[name]] = level
        return np.array([runner[f"{keys[name]}'"] for name in analysis.infected]) / scale

    def shares(t, ill):
        change = rates(t, ill)
        return change - ill * change.sum() / ill.sum()

    start = np.full(len(analysis.infected), 1 / len(analysis.infected))
    settled = solve_ivp(shares, (0, 1e5), start, method="LSODA", rtol=1e-6, atol=1e-12).y[:, -1]
    return rates(0, settled).sum() / settled.sum()


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(p, id=p.stem[-4:], marks=() if p.stem[-4:] in QUICK else pytest.mark.slow)
        for p in sorted(BIOMODELS.glob("*.xml"))
    ],
)
def test_r0_exceeds_one_exactly_when_a_small_outbreak_grows(path):
    analysis = analyze(load(path), budget=1)
    notes = " ".join(map(str, analysis.notes))
    if analysis.r0.value is None:
        assert "R0 is not defined" in notes
        return
    growth = outbreak_growth(path, analysis)
    assert (growth > 0) == (analysis.r0.value > 1)
    assert min(abs(value - growth) for value in analysis.equilibria[0].eigenvalues) < 1e-3 * abs(growth)


def test_sidarthe_has_its_papers_r0():
    assert analyze(load(BIOMODELS / "BIOMD0000000955.xml"), budget=2).r0.value == pytest.approx(
        2.38, abs=0.005
    )
