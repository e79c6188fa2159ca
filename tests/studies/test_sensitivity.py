import json
from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats

import epidsl
from epidsl.studies.sweeping import indices

# R0 is Ishigami's function, raised so that it is positive.
ISHIGAMI = """
compartments S = 1, I = 0
parameters x = 0 in [-4, 4], y = 0 in [-4, 4], z = 0 in [-4, 4]
flows
  S -> I @ (20 + sin(x) + 7*sin(y)^2 + 0.1*z^4*sin(x))*I
  I -> @ 1
"""


def values_of(effects, index):
    return [getattr(effect, index).value for effect in effects.values()]


def test_sobol_indices_of_ishigamis_function():
    found = epidsl.sensitivity(epidsl.loads(ISHIGAMI), dict.fromkeys("xyz", (-np.pi, np.pi)))
    of_x, of_y, of_both = (1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * np.pi**8 * 8 / 225
    exact = np.array([[of_x, of_y, 0], [of_x + of_both, of_y, of_both]]) / (of_x + of_y + of_both)
    for index, shares in zip(("first_order", "total_order"), exact, strict=True):
        np.testing.assert_allclose(values_of(found.effects["R0"], index), shares, atol=0.01)
        for effect, share in zip(found.effects["R0"].values(), shares, strict=True):
            _, low, high = astuple(getattr(effect, index))
            assert low <= share <= high < low + 0.15
    assert (found.samples, found.runs) == (4096, 6 * 4096)


def test_sobol_indices_of_a_solved_product(sir):
    """Without infection, I ends as I0 times exp(-gamma)."""
    vary = {"I0": (0, 100), "gamma": (0, 2), "rho": (0, 1)}
    found = epidsl.sensitivity(sir, vary, summaries="final(I)", values={"beta": 0}, until=1, samples=4000)
    means, squares = np.array([50, (1 - np.exp(-2)) / 2]), np.array([1e4 / 3, (1 - np.exp(-4)) / 4])
    first = (squares - means**2) * means[::-1] ** 2 / (squares.prod() - means.prod() ** 2)
    effects = found.effects["final(I)"]
    np.testing.assert_allclose(values_of(effects, "first_order"), [*first, 0], atol=0.01)
    np.testing.assert_allclose(values_of(effects, "total_order"), [*(1 - first[::-1]), 0], atol=0.01)
    assert np.sign(values_of(effects, "prcc")[:2]).tolist() == [1, -1] and found.samples == 4096


@pytest.mark.parametrize("seed", range(5))
def test_prcc_agrees_with_the_inverse_of_the_rank_correlations(seed):
    generator = np.random.default_rng(seed)
    points = generator.random((60, 2 + seed))
    output = np.exp(points @ generator.normal(size=2 + seed)) + generator.random(60)
    inverse = np.linalg.inv(stats.spearmanr(points, output).statistic)
    expected = -inverse[-1, :-1] / np.sqrt(inverse[-1, -1] * np.diag(inverse)[:-1])
    np.testing.assert_allclose(indices.prcc(points, output, 0.95)[:, 0], expected)


def test_the_prcc_interval_of_an_idle_input_mostly_holds_zero():
    generator, held = np.random.default_rng(0), 0
    for _ in range(200):
        points = generator.random((50, 3))
        _, low, high = indices.prcc(points, points[:, 0] * points[:, 1], 0.95)[2]
        held += low < 0 < high
    assert 182 <= held <= 198


def test_by_default_independent_parameters_vary_and_an_array_is_scaled(groups):
    found = epidsl.sensitivity(groups, samples=256, spread=0.1)
    assert list(found.ranges) == ["C*", "p", "days", "cut", "T"]
    assert found.ranges["days"] == pytest.approx((4.5, 5.5))
    # R0 is a product of the first three.
    shares = values_of(found.effects["R0"], "total_order")
    np.testing.assert_allclose(shares, [1 / 3, 1 / 3, 1 / 3, 0, 0], atol=0.02)


def test_an_output_that_is_only_the_solvers_error_has_no_indices(sir):
    options = {"summaries": "final(I)", "values": {"beta": 0}, "samples": 16}
    found = epidsl.sensitivity(sir, {"gamma": (1, 2), "I0": None}, **options)
    assert values_of(found.effects["final(I)"], "total_order") == [None, None]
    assert "it is 0 in every run" in found.notes[0]


def test_failed_runs_leave_a_prcc_but_no_sobol_indices(sir):
    found = epidsl.sensitivity(sir, {"I0": (500, 1200), "beta": None}, summaries="peak(I)", samples=64)
    effect = found.effects["peak(I)"]["I0"]
    assert effect.prcc.value > 0.9 and effect.total_order.value is None
    assert any("no Sobol indices" in note for note in found.notes)


def test_the_command(epidsl_command, sir_file):
    call, plot = ("sensitivity", sir_file, "--samples", 32), sir_file.with_name("bars.svg")
    document = json.loads(epidsl_command(*call, "--json").stdout)
    assert list(document) == ["model", "scenario", "ranges", "samples", "runs", "level", "effects", "notes"]
    assert list(document["effects"]["R0"]["beta"]) == ["prcc", "first_order", "total_order"]
    assert document["effects"]["R0"]["gamma"]["prcc"]["high"] < -0.8
    assert document["notes"][0].startswith("Not varied, being zero: v.")
    outcome = epidsl_command(*call, "--plot", plot)
    assert {line.split()[0] for line in outcome.stdout.splitlines()[2:4]} == {"β", "γ"}
    assert "<svg" in plot.read_text()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--vary v", "needs a range"),
        ("--vary beta=1:1", "single value"),
        ("--samples 3", "number of samples"),
        ("--level 95", "such as 0.95"),
        ("--spread 0", "above zero"),
    ],
)
def test_a_wrong_call_names_its_cause(epidsl_command, sir_file, options, cause):
    outcome = epidsl_command("sensitivity", sir_file, *options.split())
    assert outcome.exit == 2 and cause in outcome.stderr
