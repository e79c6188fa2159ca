"""Each way of installing runs the main job from another folder. The dependencies are those already here."""

import json
import shutil

import pytest

from tests.runtime.support import ROOT, run_python

SOLVE = """
import epidsl
from generated import mine
print(epidsl.__file__, mine.System().compiled, mine.System("endemic").solve([3000])["I"][-1], sep="\\n")
"""


def succeeded(*arguments, **options):
    done = run_python(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def distribution(kind, folder):
    if kind != "git":
        succeeded("-m", "hatchling", "build", "-t", kind, "-d", folder)
        return next(folder.iterdir())
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git clone")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize(
    "kind", ["wheel", *(pytest.param(k, marks=pytest.mark.slow) for k in ("sdist", "git"))]
)
def test_the_main_job_runs_from_an_install(kind, tmp_path):
    site, work = tmp_path / "site", tmp_path / "my models é"
    offline = ("--no-deps", "--no-index", "--no-build-isolation")
    succeeded("-m", "pip", "install", *offline, "--target", site, distribution(kind, tmp_path / "dist"))
    work.mkdir()
    place = {"cwd": work, "PYTHONPATH": str(site), "EPIDSL_CACHE": str(tmp_path / "cache")}
    (command,) = site.glob("*/epidsl")

    succeeded(command, "new", "mine", "--from", "sveit", **place)
    analysis = json.loads(
        succeeded(command, "analyze", "mine.epi", "--scenario", "endemic", "--json", **place)
    )
    succeeded(command, "compile", "mine.epi", **place)
    origin, compiled, infectious = succeeded("-c", SOLVE, **place).splitlines()

    assert origin.startswith(str(site)) and compiled == "True"
    # The paper's Figure 3.
    assert (analysis["r0"]["value"], float(infectious)) == pytest.approx((3.28989, 1.20282), abs=1e-5)
