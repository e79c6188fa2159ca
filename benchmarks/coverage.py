"""How often a fit's 95% intervals hold the truth, on simulated data: `python -m benchmarks.coverage`."""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np

import epidsl
from epidsl.runtime.arrays import Floats

MODEL = Path(__file__).parents[1] / "docs" / "outbreak" / "outbreak.epi"
TRUTH = {"beta": 0.6, "I0": 5, "rho": 0.3}
R0 = 3.0
WEEKS = np.arange(0, 106, 7)

NOISE: dict[str, Callable[[np.random.Generator, Floats], np.ndarray]] = {
    "squares": lambda generator, mean: generator.normal(mean, 100),
    "poisson": lambda generator, mean: generator.poisson(mean),
    "negbin": lambda generator, mean: generator.negative_binomial(20, 20 / (20 + mean)),
}


def coverage(loss: str, sets: int) -> dict[str, float]:
    """With the noise that the loss assumes. A limit that is missing counts as a miss."""
    model, generator = epidsl.load(MODEL), np.random.default_rng(0)
    mean = TRUTH["rho"] * np.diff(epidsl.compile(model).System(**TRUTH).solve(WEEKS)["C"])
    truth = TRUTH | {"R0": R0}
    held = dict.fromkeys(truth, 0)
    for _ in range(sets):
        data = {"t": WEEKS[1:], "cases": NOISE[loss](generator, mean)}
        fit = epidsl.fit(model, data, estimate=list(TRUTH), observe={"cases": "rho*increase(C)"}, loss=loss)
        for name, x in {**fit.estimates, "R0": fit.r0}.items():
            held[name] += x.low is not None and x.high is not None and x.low <= truth[name] <= x.high
    return {name: count / sets for name, count in held.items()}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.coverage", description=__doc__)
    parser.add_argument("--sets", type=int, default=400, help="data sets for each loss")
    sets = parser.parse_args().sets
    for loss in NOISE:
        shares = (f"{name} {share:.1%}" for name, share in coverage(loss, sets).items())
        print(f"{loss}: {', '.join(shares)}", flush=True)


if __name__ == "__main__":
    main()
