"""Models and analyses as Jupyter shows them."""

from epidsl.analysis.message import Message
from epidsl.analysis.results import Analysis
from epidsl.model.model import Model
from epidsl.report.document.analysis_sections import Derivations, notation_for
from epidsl.report.document.composer import Composer
from epidsl.report.document.html import html_fragment
from epidsl.report.document.model_section import add_declarations, add_equations
from epidsl.report.document.verdict_sections import add_sensitivity, add_summary, add_theorems
from epidsl.report.translation import ENGLISH
from epidsl.report.typeset.notation import Notation


def model_html(model: Model) -> str:
    page = Composer(Notation(model))
    page.heading(Message("{text}", text=model.title or model.name))
    add_equations(page, model)
    add_declarations(page, model)
    return html_fragment(page.blocks, ENGLISH)


def analysis_html(analysis: Analysis) -> str:
    page = Composer(notation_for(analysis, ENGLISH))
    derivations = Derivations(page, analysis)
    page.heading(
        Message("{name}: {text}", name=analysis.model.title or analysis.model.name, text=analysis.scenario)
    )
    add_summary(page, analysis)
    add_declarations(page, analysis.model)
    add_equations(page, analysis.model)
    derivations.equilibria()
    derivations.reproduction()
    add_theorems(page, analysis)
    add_sensitivity(page, analysis)
    return html_fragment(page.blocks, ENGLISH)
