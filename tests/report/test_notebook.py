import subprocess
import sys

import numpy as np
import pytest

import epidsl
from tests.report.samples import MARKUP, SIR, SPECS

DECAY = "compartments X = 2\nparameters k = 0.5\nflows X -> @ k"


@pytest.fixture(scope="module")
def solution():
    return epidsl.compile(epidsl.loads(DECAY), build=False).System().solve(np.arange(21.0))


def test_a_model_shows_its_equations_and_keeps_text_as_text():
    assert "<mi>β</mi><mo>&#8290;</mo><mi>S</mi><mo>&#8290;</mo><mi>I</mi>" in epidsl.loads(SIR)._repr_html_()
    shown = epidsl.loads(MARKUP)._repr_html_()
    assert "&lt;script&gt;" in shown
    assert "<script" not in shown


def test_an_analysis_shows_r0_and_its_theorems():
    shown = epidsl.analyze(epidsl.loads(SIR))._repr_html_()
    assert "<mn>2.25</mn>" in shown
    assert 'class="statement proved"' in shown


def test_a_solution_shows_its_first_and_last_rows(solution):
    shown = solution._repr_html_()
    assert f"<th>1</th><td>{2 * np.exp(-0.5):.6g}</td>" in shown
    assert "<th>20</th>" in shown
    assert "<th>10</th>" not in shown


def test_a_solution_converts_to_pandas(solution):
    pytest.importorskip("pandas")
    frame = solution.to_pandas()
    assert (frame.index.name, list(frame.columns)) == ("t", ["X"])
    assert frame.loc[2.0, "X"] == pytest.approx(2 / np.e)


def test_without_pandas_the_error_says_what_to_install(solution, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(epidsl.EpidslError, match="pip install pandas"):
        solution.to_pandas()


def test_figures_show_without_pyplot(solution):
    assert solution.plot()._repr_png_().startswith(b"\x89PNG")
    assert epidsl.loads(SIR).plot("flow")._repr_png_().startswith(b"\x89PNG")


def test_showing_a_solution_loads_no_sympy():
    script = (
        "import sys, epidsl.runtime.results, epidsl.report.solution_table, epidsl.report.figures.trajectory;"
        "sys.exit('sympy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=SPECS.parent, check=False).returncode == 0
