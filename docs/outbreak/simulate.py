"""Writes cases.csv: simulated daily case counts, with negative binomial noise."""

from pathlib import Path

import numpy as np

import epidsl

HERE = Path(__file__).parent
TRUTH = {"beta": 0.6, "I0": 5, "rho": 0.3}
DISPERSION = 0.05
START, DAYS = np.datetime64("2024-03-01"), 100

system = epidsl.compile(epidsl.load(HERE / "outbreak.epi")).System(**TRUTH)
expected = TRUTH["rho"] * np.diff(system.solve(np.arange(DAYS + 1))["C"])
cases = np.random.default_rng(1).negative_binomial(1 / DISPERSION, 1 / (1 + DISPERSION * expected))
rows = (f"{START + day},{count}\n" for day, count in enumerate(cases, 1))
(HERE / "cases.csv").write_text("# Simulated by simulate.py. Not real data.\ndate,cases\n" + "".join(rows))
