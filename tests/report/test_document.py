import re
from dataclasses import replace
from functools import cache
from html.parser import HTMLParser

import pytest

import epidsl
from epidsl.report.document.blocks import Heading, Picture, Statement
from epidsl.report.document.html import html_page
from epidsl.report.document.latex import write_latex
from epidsl.report.document.report import report_document
from epidsl.report.translation import language_of
from tests.commands import epidsl_command  # noqa: F401
from tests.report.samples import IMPORTED_CASES, MARKUP, PATCHES, RESERVOIR, SIR, SPECS, WITHOUT_VALUES

pytestmark = pytest.mark.filterwarnings("ignore:Glyph")


@cache
def document(text, lang="en"):
    return report_document(epidsl.loads(text), "default", {}, language_of(lang), 10)


def blocks(text, kind):
    return [block for block in document(text).blocks if isinstance(block, kind)]


def latex(text, folder):
    write_latex(document(text), folder / "my report.tex")
    return (folder / "my report.tex").read_text(encoding="utf-8")


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def test_the_sections_are_in_a_papers_order():
    assert [block.text[0] for block in blocks(SIR, Heading) if block.level == 1] == [
        "Model",
        "Equations",
        "Invariant region",
        "Equilibria",
        "Basic reproduction number",
        "Local stability",
        "Theorems",
        "Claims",
        "Sensitivity",
        "Simulation",
    ]
    figures = ["flow", "elasticities", "r0", "bifurcation", "scenario-1", "scenario-2", "scenarios", "phase"]
    assert [block.name for block in blocks(SIR, Picture)] == figures


def test_claims_carry_their_verdicts():
    assert [(one.title, one.verdict) for one in blocks(SIR, Statement)][-3:] == [
        ("right", "confirmed"),
        ("wrong", "refuted"),
        ("Claim 3", "confirmed"),
    ]


def test_the_article_has_the_textbook_formulas_and_all_its_figures(tmp_path):
    article = latex(SIR, tmp_path)
    assert r"\frac{d I}{d t} &= \beta S I - \gamma I - \mu I" in article
    assert r"\mathcal{R}_{0} &= \frac{\beta (1 - v)}{\gamma + \mu} = 2.25" in article
    figures = re.findall(r"\\includegraphics\[.*\]\{(.*)\}", article)
    assert len(figures) == 8
    assert all((tmp_path / figure).read_bytes().startswith(b"%PDF") for figure in figures)


def test_the_page_needs_nothing_else_and_a_specs_text_stays_text():
    page = Page(html_page(document(MARKUP, "id")))
    assert "math" in page.tags
    assert not page.tags & {"script", "link", "i"}
    assert not [name for name, _ in page.attributes if name.startswith("on")]
    assert all(value.startswith(("data:", "#")) for name, value in page.attributes if name in ("src", "href"))
    assert "<script>alert(1)</script> $x^2$" in page.text
    assert "</td><img src=x onerror=alert(1)>" in page.text


def test_a_report_in_indonesian_with_events():
    source = html_page(document(MARKUP, "id"))
    assert '<html lang="id">' in source
    assert "Bilangan reproduksi dasar" in source
    assert "Pada t=10: beta1←beta12" in " ".join(Page(source).text.split())
    assert "Model ini berubah terhadap waktu" in source


def test_without_values_there_are_formulas_and_no_solution(tmp_path):
    article = latex(WITHOUT_VALUES, tmp_path)
    assert r"\frac{\Lambda \beta}{\mu (\gamma + \mu)}" in article
    assert r"$\Lambda$, $\beta$, $\mu$ must have a value" in article
    assert "No endemic state was found" not in article
    assert "Endemic states found" not in article


def test_without_a_disease_free_state_the_report_says_so(tmp_path):
    article = latex(IMPORTED_CASES, tmp_path)
    assert "There is no disease-free state" in article
    assert [block.name for block in blocks(IMPORTED_CASES, Picture)] == ["flow", "scenario-1", "phase"]


def test_many_strata_keep_their_subscripts(tmp_path):
    article = latex(PATCHES, tmp_path)
    assert r"I_{p} \rightarrow I_{p + 1} &: m I_{p}" in article
    assert "total of $S$" in article


@pytest.mark.slow
def test_results_of_a_model_that_changes_with_time_say_so_in_each_section(tmp_path):
    caveat = "These results are for the rates at the start"
    sections = latex(MARKUP, tmp_path).split(r"\section{")
    marked = {section.partition("}")[0] for section in sections[1:] if caveat in section}
    assert caveat in sections[0]
    assert marked >= {"Invariant region", "Equilibria", "Basic reproduction number", "Local stability"}
    assert caveat not in latex(SIR, tmp_path)


def test_a_closed_population_sets_its_zero_roots_apart(tmp_path):
    article = latex((SPECS / "sir.epi").read_text(encoding="utf-8"), tmp_path)
    assert r"\lambda^{2} (\lambda + a_{1})" in article
    assert "a_{2}" not in article
    assert "The equations alone do not fix $S^{0}$" in article
    assert "N &= S + I + R" in article
    assert "bifurcation.pdf" not in article


def test_a_reservoirs_bound_is_not_invariant_on_its_own(tmp_path):
    (region,) = re.findall(r"leaves the region(.*?)\\section", latex(RESERVOIR, tmp_path), re.DOTALL)
    assert r"N &\leq \frac{\Lambda}{\mu}" in region
    assert r"W &\leq \frac{\Lambda \xi}{\delta \mu}" in region


@pytest.mark.parametrize("verdict", ["supported", "undecided", "refuted"])
def test_only_a_proof_is_called_one(verdict):
    analysis = epidsl.analyze(epidsl.loads(WITHOUT_VALUES))
    theorem = replace(analysis.theorems[0], verdict=verdict)
    shown = Page(replace(analysis, theorems=(theorem,))._repr_html_()).text
    assert f"Statement 1 {verdict}" in shown
    assert "Theorem 1" not in shown
    assert "Proof:" not in shown


def test_a_solve_that_fails_is_reported_in_its_place(tmp_path):
    with pytest.warns(UserWarning, match="no figure of the solution"):
        article = latex("compartments X = 1\nequations X' = X^2", tmp_path)
    assert "the solve failed at t = 1" in article


def test_the_command_applies_settings_and_says_so(epidsl_command, tmp_path):  # noqa: F811
    (tmp_path / "m.epi").write_text(WITHOUT_VALUES, encoding="utf-8")
    outcome = epidsl_command("report", tmp_path / "m.epi", "-o", tmp_path / "m.html", "--set", "beta=0.75")
    text = Page((tmp_path / "m.html").read_text(encoding="utf-8")).text
    assert outcome.exit == 0
    assert "the values of β replace" in text
    assert "β0.75" in text


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("x.pdf", [], "must end in .html or .tex"),
        ("x.html", ["--lang", "xx"], "no language 'xx'"),
        ("x.tex", ["--scenario", "none"], "no scenario 'none'"),
    ],
)
def test_a_wrong_call_writes_nothing(epidsl_command, tmp_path, name, options, cause):  # noqa: F811
    outcome = epidsl_command("report", SPECS / "sir.epi", "-o", tmp_path / name, *options)
    assert (outcome.exit, list(tmp_path.iterdir())) == (2, [])
    assert cause in outcome.stderr
