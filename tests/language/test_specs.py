from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

from epidsl import InputError, load, loads
from epidsl.cli.app import build_app
from epidsl.files.bundled import bundled
from epidsl.language.lint import lint
from epidsl.language.model_text import model_text
from epidsl.model.scenarios import in_scenario
from tests.model.support import right_hand_side

SPECS = sorted(bundled("specs").glob("*.epi"))


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.stem)
def test_a_bundled_spec_is_clean_and_described(path):
    model = load(path)
    assert (model.name, model.warnings, lint(model)) == (path.stem, (), ())
    assert all(declared.description for declared in (*model.compartments, *model.parameters))


@pytest.mark.parametrize(
    "path", [*SPECS, Path(__file__).with_name("stratified.epi")], ids=lambda path: path.stem
)
def test_printing_and_parsing_gives_the_same_model(path):
    model = load(path)
    assert loads(model_text(model)) == model


@pytest.mark.parametrize(
    ("name", "scenario", "printed", "tolerance"),
    [
        ("polio", "default", [439.33, 85762.09, 4163.20, 37657.41], 0.02),
        ("polio", "controlled", [1447.77, 0, 0, 165460], 0.01),
        ("sveit", "default", [22.7045, 32.7915, 0, 0, 0], 1e-5),
        ("sveit", "endemic", [6.59658, 11.49098, 2.34566, 1.20282, 1.91837], 1e-5),
    ],
)
def test_the_papers_printed_equilibria_are_at_rest(name, scenario, printed, tolerance):
    model = in_scenario(load(bundled("specs") / f"{name}.epi"), scenario)
    assert np.abs(right_hand_side(model, np.array(printed))).max() < tolerance


def run(*arguments):
    return CliRunner().invoke(build_app(), arguments)


def test_new_copies_a_spec_under_its_own_name_and_never_overwrites(tmp_path):
    path = tmp_path / "covid-19.epi"
    assert run("new", str(path), "--from", "polio").exit_code == 0
    assert (load(path).name, load(path).states) == ("covid_19", ("S", "E", "I", "V"))
    assert "already exists" in str(run("new", str(path)).exception)
    assert "did you mean polio" in str(run("new", "x", "--from", "poilo").exception)


def test_explain():
    assert "0.01*S*I" in run("explain", "e104").stdout
    assert "W101" in run("explain").stdout
    assert isinstance(run("explain", "E999").exception, InputError)
