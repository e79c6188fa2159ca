"""Each right-hand side is compared with the same one written in NumPy."""

import time

import numpy as np
import pytest

from epidsl import SpecError, load, loads
from epidsl.model.evaluate import declared_values, evaluate
from epidsl.model.scenarios import in_scenario
from tests.model.support import right_hand_side

X = np.array([2.0, 3.0, 5.0])
C = np.arange(9.0).reshape(3, 3)
BASE = "index g = 5..7\ncompartments X[g]\nparameters C[g, g] = [[0, 1, 2], [3, 4, 5], [6, 7, 8]]\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("flows -> X[a] : sum(C[a, j]*X[j] for j in g)", C @ X),
        ("flows -> X[a] : sum(C[j, a]*X[j] for j in g if j != a)", (C - np.diag(np.diag(C))).T @ X),
        ("flows X[a] -> X[a + 1] @ 1", [-2, 2 - 3, 3]),
        ("flows X[a] -> X[b] @ C[a, b]", C.T @ X - C.sum(axis=1) * X),
        ("flows X[5] -> X[7] @ 1", [-2, 0, 2]),
        ("flows X[g] -> @ g", -X * [5, 6, 7]),
        ("equations X[5]' = 1, X[k]' = X[k - 1]", [1, 2, 3]),
        ("let w[k in g] = k^2\nequations X'[a] = w[a]", [25, 36, 49]),
        ("equations dX[a]/dt = sum(X[a] for a in g)*X[a]", X.sum() * X),
        ("parameters k = 2\nequations X[a]' = k*sum(X[k] for k in g)", [20, 20, 20]),
    ],
)
def test_right_hand_sides(text, expected):
    np.testing.assert_allclose(right_hand_side(loads(BASE + text), X), expected)


def test_two_dimensions_are_row_major():
    model = loads(
        "index age = young, old\nindex p = 1..2\nparameters n[age] = [10, 20], w[p] = [1, 3]\n"
        "compartments S[a, k] = n[a]*w[k]\nequations S[a, k]' = if a == old then k else 0"
    )
    assert model.states == ("S[young,1]", "S[young,2]", "S[old,1]", "S[old,2]")
    assert declared_values(model)["S"].tolist() == [[10, 30], [20, 60]]
    assert right_hand_side(model, np.zeros(4)).tolist() == [0, 0, 1, 2]


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("C = 1", np.ones((3, 3))),
        ("C[g, g] = 1", np.ones((3, 3))),
        ("C[a, a] = 9", C + np.diag(9 - np.diag(C))),
        ("C[6, j] = [9, 9, 9]", [[0, 1, 2], [9, 9, 9], [6, 7, 8]]),
        ("C[i, j] = C[j, i]/2", C.T / 2),
    ],
)
def test_overrides(override, expected):
    model = in_scenario(loads(f"{BASE}scenario other {override}"), "other")
    np.testing.assert_allclose(declared_values(model)["C"], expected)


def test_a_thousand_groups_load_quickly(tmp_path):
    contacts = np.random.default_rng(0).integers(0, 1000, (1000, 1000)) / 100
    (tmp_path / "c.csv").write_text("\n".join(",".join(map(str, row)) for row in contacts.tolist()))
    (tmp_path / "m.epi").write_text(
        'index g = 1..1000\ncompartments S[g] = 9, I[g] = 1\nparameters C[g, g] = file("c.csv")\n'
        "flows S[a] -> I[a] @ sum(C[a, j]*I[j] for j in g)\nscenario half C[i, j] = C[i, j]/2"
    )
    started = time.process_time()
    model = load(tmp_path / "m.epi")
    assert time.process_time() - started < 5
    assert model.data_files == (tmp_path / "c.csv",)
    np.testing.assert_array_equal(declared_values(in_scenario(model, "half"))["C"], contacts / 2)


def test_interpolate_and_its_options(tmp_path):
    (tmp_path / "r.csv").write_text("Date;Rate\n01/03/2020;1,5\n02/03/2020;\n05/03/2020;3,5\n")
    spec = 'compartments S\nflows -> S : interpolate("r.csv", "rate"{})'
    (tmp_path / "m.epi").write_text(spec.format(""))
    with pytest.raises(SpecError, match='add the argument "dates=day-first" or'):
        load(tmp_path / "m.epi")
    (tmp_path / "m.epi").write_text(spec.format(', "dates=day-first"'))
    model = load(tmp_path / "m.epi")
    assert evaluate(model, model.flows[0].rate, {"t": np.array([-1, 1, 9])}).tolist() == [1.5, 2, 3.5]
