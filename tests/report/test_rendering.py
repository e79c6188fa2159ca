"""The reports in the programs that readers use. `make test-documents` runs these."""

import json
import os
import re
import shutil
import subprocess
from functools import cache
from html import unescape

import pytest

import epidsl
from epidsl.report.document.html import html_page
from epidsl.report.document.latex import write_latex
from epidsl.report.document.report import report_document
from epidsl.report.translation import language_of
from tests.report import samples

pytestmark = [pytest.mark.documents, pytest.mark.filterwarnings("ignore:Glyph")]

PAPERS = ["polio", "measles", "sveis", "sveit"]
AWKWARD = ["MARKUP", "WITHOUT_VALUES", "IMPORTED_CASES", "PATCHES", "LONG_NAMES"]
CASES = [*((name, "en") for name in (*PAPERS, "age_groups", *AWKWARD)), ("polio", "id")]
QUIET = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
MEASURE = """<script>addEventListener("load", () => {
  const all = selector => [...document.querySelectorAll(selector)];
  document.body.innerHTML = "<output>" + JSON.stringify({
    sideways: document.documentElement.scrollWidth > innerWidth,
    cut: all(".equations, .table").filter(x => x.scrollWidth > x.clientWidth + 2).map(x => x.textContent),
    brokenImages: all("img").filter(x => !x.naturalWidth).length,
    flatFractions: all("mfrac").filter(x => x.children[0].getBoundingClientRect().top
                                         >= x.children[1].getBoundingClientRect().top).length,
    fractions: all("mfrac").length > 0,
  }) + "</output>";
})</script>"""


def program(*names):
    return next(filter(None, map(shutil.which, names)), None) or pytest.skip(f"{names[0]} is not installed")


def model_of(name):
    return (
        epidsl.loads(getattr(samples, name))
        if name in AWKWARD
        else epidsl.load(samples.SPECS / f"{name}.epi")
    )


@cache
def document(name, lang):
    return report_document(model_of(name), "default", {}, language_of(lang), 8)


@pytest.mark.parametrize(("name", "lang"), CASES)
def test_the_article_compiles_in_one_run_and_stays_on_the_page(name, lang, tmp_path):
    command = [program("pdflatex"), "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", "x.tex"]
    write_latex(document(name, lang), tmp_path / "x.tex")
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, check=False)
    log = (tmp_path / "x.log").read_text(errors="replace")
    assert finished.returncode == 0, log[-2000:]
    assert re.findall(r"Overfull .*|Missing character.*", log) == []


@pytest.mark.parametrize(("name", "lang"), CASES)
def test_the_page_is_typeset_and_nothing_is_cut_off(name, lang, tmp_path):
    command = [program("chromium", "chromium-browser", "google-chrome"), *QUIET.split()]
    command += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    # The page forbids scripts, and measuring needs one.
    page = html_page(document(name, lang)).replace("default-src 'none'", "script-src 'unsafe-inline'")
    (tmp_path / "x.html").write_text(page + MEASURE, encoding="utf-8")
    command += [f"--user-data-dir={tmp_path / 'profile'}", "--window-size=1000,800", "--dump-dom"]
    shown = subprocess.run(
        [*command, (tmp_path / "x.html").as_uri()], capture_output=True, timeout=120, check=True
    )
    measured = json.loads(unescape(re.search(r"<output>(\{.*?)</output>", shown.stdout.decode())[1]))
    assert measured == {
        "sideways": False,
        "cut": [],
        "brokenImages": 0,
        "flatFractions": 0,
        "fractions": True,
    }


@pytest.mark.parametrize("name", ["sveit", "age_groups", "MARKUP"])
def test_graphviz_reads_the_dot_file(name):
    model = model_of(name)
    dot = epidsl.to_dot(model).encode()
    graph = json.loads(
        subprocess.run([program("dot"), "-Tjson"], input=dot, capture_output=True, check=True).stdout
    )
    assert {compartment.name for compartment in model.compartments} <= {
        node["name"] for node in graph["objects"]
    }
