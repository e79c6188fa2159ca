"""Every example in the manual runs, page by page, in a copy of what a clone holds.

A block `epi NAME` is saved as that file. Each line of a block `output` must be in what the last block
`sh` printed.
"""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest

from tests.commands import epidsl_command  # noqa: F401
from tests.runtime.support import ROOT, run_python, temporary_cache  # noqa: F401

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(page):
    return re.findall(
        r"^```(\w*) ?(.*?)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.fixture
def clone(tmp_path, monkeypatch):
    for folder in ("specs", "generated", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("_binaries"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] == "generated"]:
        del sys.modules[name]


def run_line(line, run_epidsl):
    program, *arguments = shlex.split(line, comments=True)
    if program == "epidsl":
        outcome = run_epidsl(*arguments)
        assert outcome.exit == int(arguments[0] == "check" and "refuted" in outcome.stdout), outcome
        return outcome.stdout + outcome.stderr
    if program == "pygmentize":
        program, arguments = "python", ["-m", "pygments", *arguments]
    if program == "python" and "benchmarks" not in line:
        done = run_python(*arguments, cwd=Path.cwd())
        assert done.returncode == 0, done.stderr
        return done.stdout
    if program == "make":
        assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text(encoding="utf-8")
    else:
        assert program in ("source", "pip", "python"), f"nothing runs {line}"
    return ""


@each_page
def test_the_examples_run(page, clone, epidsl_command):  # noqa: F811
    printed, names = "", {"__name__": "__main__"}
    for kind, file, text in blocks(page):
        if kind == "sh":
            lines = filter(str.strip, text.replace("\\\n", " ").splitlines())
            printed = " ".join(" ".join(run_line(line, epidsl_command) for line in lines).split())
        elif kind == "output":
            assert [line for line in text.splitlines() if " ".join(line.split()) not in printed] == []
        elif kind == "python":
            exec(compile(text, str(page), "exec"), names)
        elif file:
            Path(file).write_text(text, encoding="utf-8")
        else:
            assert kind in ("epi", "text"), f"say what this block is: {text}"


@each_page
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
