"""Generated modules as files: the committed ones, stored ones, and what a name can and cannot do."""

import ast
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epidsl
from epidsl.codegen.export import export, module_files, module_name
from epidsl.codegen.generate import generate
from epidsl.codegen.identifiers import RESERVED
from epidsl.runtime.module import load
from tests.runtime.support import PAPERS, ROOT, run_epidsl, run_python, spec

DECAY = "compartments X = 1\nparameters k = 0.01\nflows X -> @ k\n"
LANGUAGE_WORDS = {"t", "if", "else", "and", "or", "not", "in", "for", "inf", "nan"}


@pytest.mark.parametrize("name", PAPERS)
def test_the_committed_sources_are_current(name):
    for file, text in module_files(generate(epidsl.loads(spec(name)))).items():
        committed = (ROOT / "generated" / name / file).read_text(encoding="utf-8")
        assert committed == text, f"run: epidsl compile specs/{name}.epi"


def test_sveit_from_a_fresh_checkout_reaches_the_papers_endemic_state(tmp_path):
    shutil.copytree(ROOT / "generated", tmp_path / "generated", ignore=shutil.ignore_patterns("_binaries"))
    code = """
import sys
from generated import sveit
system = sveit.System("endemic")
ends = [system.solve([2000], method)["T"][0] for method in ("auto", "nonstiff", "stiff")]
ends += [*system.sweep({"gamma": [0.5] * 9}, [2000])["T"][:, 0]]
assert system.compiled and not {"sympy", "lark", "Cython", "scipy", "jinja2"} & set(sys.modules)
print(*ends, *(system.solve([2000], method)["T"][0] for method in ("RK45", "BDF")))
"""
    done = run_python("-c", code, cwd=tmp_path)
    assert list(map(float, done.stdout.split())) == pytest.approx([1.918373721] * 14, rel=1e-6), done.stderr


@pytest.mark.parametrize("build", [True, False])
def test_a_module_stored_in_format_1_still_opens(build):
    """Never generate `format_1` again: it stands for the modules that users keep."""
    system = load(Path(__file__).parent / "format_1" / "__init__.py", build).System("double")
    found = system.solve([4], columns=["X", "dosed", "total"])
    assert found["X"].ravel() == pytest.approx(np.exp([-0.8, -1.6]))
    assert (found["dosed"][0], found["total"][0]) == pytest.approx((22, np.exp([-0.8, -1.6]).sum()))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("model.json", '"format": 1', '"format": 2', "later epidsl"),
        ("model.json", "{", "", "damaged"),
        ("equations.pyx", "-k*X", "k*X", "edited"),
    ],
)
def test_a_module_that_cannot_be_trusted_is_refused(tmp_path, file, old, new, message):
    export(generate(epidsl.loads(DECAY)), tmp_path, build=False)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new, 1))
    with pytest.raises(epidsl.BuildError, match=message):
        load(tmp_path / "__init__.py")


def test_the_text_does_not_depend_on_the_process():
    code = (
        "import epidsl.codegen.generate as g, epidsl; print(g.generate(epidsl.load('specs/age_groups.epi')))"
    )
    first, second = (run_python("-c", code, PYTHONHASHSEED=seed).stdout for seed in "12")
    assert first == second != ""


@pytest.mark.parametrize("build", [True, False])
def test_any_name_may_be_declared(build):
    others = (
        "y_",
        "x1",
        "c1",
        "s1",
        "rates",
        "free",
        "Kernel",
        "EPI_STATES",
        "np",
        "M_PI",
        "__class__",
    )
    names = [*sorted(RESERVED - LANGUAGE_WORDS), *others]
    values = ", ".join(f"{name} = {k}" for k, name in enumerate(names))
    rate = " + ".join(f"{name}*X^{k % 3}" for k, name in enumerate(names))
    system = epidsl.compile(
        epidsl.loads(f"compartments X\nparameters {values}\nequations X' = {rate}"), build=build
    ).System()
    assert system.rhs(0, [2])[0] == sum(k * 2 ** (k % 3) for k in range(len(names)))


@settings(max_examples=30, derandomize=True, deadline=None, database=None)
@given(st.text() | st.just('"""\nimport os */ {{ 7*7 }} \\'))
def test_text_from_a_spec_is_only_ever_data(text):
    plain = epidsl.loads(DECAY)
    described = replace(plain.parameters[0], description=text)
    sources = generate(replace(plain, name=text, title=text, parameters=(described,)))
    assert (sources.cython, sources.python) == generate(plain)[1:]
    assert json.loads(sources.description)["title"] == text
    assert isinstance(ast.parse(module_name(text), mode="eval").body, ast.Name)


@pytest.mark.parametrize(
    "mine", ["decay.py", "decay/__init__.py", "decay/equations.py", "decay/notes.txt", "decay"]
)
def test_a_file_that_epidsl_did_not_generate_is_kept(tmp_path, mine):
    (tmp_path / mine).parent.mkdir(exist_ok=True)
    (tmp_path / mine).write_text("mine")
    with pytest.raises(epidsl.InputError, match="generate"):
        export(generate(epidsl.loads(DECAY)), tmp_path / "decay", build=False)
    assert [path.read_text() for path in tmp_path.rglob("*") if path.is_file()] == ["mine"]


def test_the_command_builds_a_module_that_needs_no_cache_or_compiler(tmp_path):
    (tmp_path / "2 décays.epi").write_text(DECAY)
    assert run_epidsl("compile", "2 décays.epi", cwd=tmp_path).returncode == 0
    (module,) = (path.name for path in (tmp_path / "generated").iterdir())
    code = f"from generated.{module} import System as S\n"
    code += "print(S().compiled, S().sweep({'k': [0]}, [1]).y.item())"
    done = run_python("-c", code, cwd=tmp_path, EPIDSL_CACHE=str(tmp_path / "empty"), CC="false")
    assert (done.stdout, done.stderr) == ("True 1.0\n", "")
