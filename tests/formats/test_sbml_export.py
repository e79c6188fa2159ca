import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from typer.testing import CliRunner

libsbml = pytest.importorskip("libsbml")

from epidsl import InputError, load, loads  # noqa: E402
from epidsl.cli.app import build_app  # noqa: E402
from epidsl.files.bundled import bundled  # noqa: E402
from epidsl.formats.sbml.exporter import sbml_text  # noqa: E402
from epidsl.model.evaluate import declared_values  # noqa: E402
from tests.model.support import right_hand_side  # noqa: E402


def spec(name):
    return load(bundled("specs") / f"{name}.epi")


@pytest.mark.parametrize("path", sorted(bundled("specs").glob("*.epi")), ids=lambda path: path.stem)
def test_libsbml_finds_no_error(path):
    document = libsbml.readSBMLFromString(sbml_text(load(path)))
    document.checkConsistency()
    errors = [document.getError(k) for k in range(document.getNumErrors())]
    assert [error.getMessage() for error in errors if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR] == []


@pytest.mark.parametrize("name", ["sveit", "vector_host", "age_groups"])
def test_libroadrunner_agrees_with_scipy(name, roadrunner_solve):
    model, times = spec(name), np.linspace(0, 20, 5)
    start = np.concatenate([declared_values(model)[one.name].ravel() for one in model.compartments])
    ours = solve_ivp(
        lambda _, y: right_hand_side(model, y), (0, 20), start, "DOP853", times, rtol=1e-8, atol=1e-10
    )
    ids = [state.replace("[", "_").rstrip("]") for state in model.states]
    np.testing.assert_allclose(roadrunner_solve(sbml_text(model), times, ids), ours.y.T, rtol=1e-5, atol=1e-8)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("events every 3: X = 2*X", 8),
        ("events every 3 from -4: X = 2*X", 8),
        ("events\nat -1: X = 100\nat 0: X = X + 1\nat 2: X = 3*X\nat 2: X = X - 1", 5),
        ("parameters r = 1\nequations X' = r\nevents when X > 4: r = 0\nwhen X > 0: X = 50", 4),
        ("time 5 to 15\nequations X' = t", 1 + (15**2 - 5**2) / 2),
        ("equations X' = mod(t - 20, 5)", 26),
        ("flows X -> : sqrt(X)", 0),
        ("parameters a = 1/3, b = 3*a\nflows X -> @ if not t < 4 then b/10 else 0", math.exp(-0.6)),
        ('equations X\' = interpolate("r.csv", "r")', 1 + 2 + 4 * 2 + 4 * 3),
    ],
)
def test_closed_forms_ten_units_on(text, expected, roadrunner_solve, tmp_path):
    (tmp_path / "r.csv").write_text("t,r\n2,1\n6,3")
    (tmp_path / "m.epi").write_text(f"compartments X = 1\n{text}")
    found = roadrunner_solve(sbml_text(load(tmp_path / "m.epi")), np.linspace(0, 10, 21), ["X"])
    assert found[-1, 0] == pytest.approx(expected, rel=1e-5, abs=1e-7)


def test_a_model_too_large_to_write_out():
    model = loads("index g = 1..1000\ncompartments X[g]\nflows X[a] -> X[b] @ 1")
    with pytest.raises(InputError, match="SBML has no arrays"):
        sbml_text(model)


def test_convert_there_and_back(tmp_path):
    def convert(*arguments):
        return CliRunner().invoke(build_app(), ["convert", *map(str, arguments)])

    there = convert(bundled("specs") / "measles.epi", tmp_path / "m.xml", "--scenario", "more_vaccine")
    assert "no place for the model's scenarios, claims" in there.stderr
    assert convert(tmp_path / "m.xml", tmp_path / "m.epi").exit_code == 0
    back, original = load(tmp_path / "m.epi"), spec("measles")
    assert (back.flows, back.compartments, back.lets) == (
        original.flows,
        original.compartments,
        original.lets,
    )
    assert declared_values(back)["v"] == 0.05
    assert "one must end in .xml" in str(convert(tmp_path / "m.epi", tmp_path / "m.csv").exception)
