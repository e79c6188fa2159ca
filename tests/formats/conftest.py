import numpy as np
import pytest


@pytest.fixture
def roadrunner_solve():
    """libRoadRunner's trajectories of the named ids, as an independent solver of SBML text."""
    roadrunner = pytest.importorskip("roadrunner")

    def solve(sbml, times, names):
        runner = roadrunner.RoadRunner(sbml)
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-10, 1e-14
        return np.array(runner.simulate(times=list(map(float, times)), selections=list(names)))

    return solve
