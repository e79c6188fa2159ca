"""`epidsl.write_report`: the whole analysis in a paper's order."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from numpy.typing import ArrayLike

from epidsl._version import __version__
from epidsl.analysis import DEFAULT_BUDGET
from epidsl.analysis.analyze import analyze_configured
from epidsl.analysis.message import Message
from epidsl.analysis.verdicts.claims import check_claims
from epidsl.errors import InputError
from epidsl.files.atomic import write_text
from epidsl.language.settings import configure
from epidsl.model.model import DEFAULT_SCENARIO, Model, require_model
from epidsl.names import ascii_name
from epidsl.report.document import pictures
from epidsl.report.document.analysis_sections import Derivations, notation_for
from epidsl.report.document.blocks import Document
from epidsl.report.document.composer import Composer
from epidsl.report.document.html import html_page
from epidsl.report.document.latex import write_latex
from epidsl.report.document.model_section import add_declarations, add_equations
from epidsl.report.document.verdict_sections import add_claims, add_sensitivity, add_summary, add_theorems
from epidsl.report.figures.scene import Scene
from epidsl.report.translation import Language, language_of


def write_report(
    model: Model,
    path: str | PathLike[str],
    scenario: str = DEFAULT_SCENARIO,
    *,
    values: Mapping[str, ArrayLike] | None = None,
    lang: str = "en",
    budget: float = DEFAULT_BUDGET,
) -> None:
    """Writes one self-contained `.html` page, or a `.tex` article with a folder of figures beside it.

    `scenario` is the one that is analysed; all are simulated. `values` overrides parameters and initial
    values in every scenario. `lang` is `en` or `id`. The analysis and the claims each get `budget` seconds.
    """
    require_model(model)
    target = Path(path)
    if target.suffix.lower() not in (".html", ".htm", ".tex"):
        raise InputError(f"cannot write a report into {target}: the name must end in .html or .tex")
    document = report_document(model, ascii_name(scenario), values or {}, language_of(lang), budget)
    if target.suffix.lower() == ".tex":
        write_latex(document, target)
    else:
        write_text(target, html_page(document))


def report_document(
    model: Model, scenario: str, values: Mapping[str, ArrayLike], language: Language, budget: float
) -> Document:
    analysis = analyze_configured(configure(model, scenario, values), scenario, budget)
    claims = check_claims(model, budget, lambda name: configure(model, name or scenario, values))
    chosen = Scene(analysis.model, scenario, analysis)
    scenes = [
        chosen if name == scenario else Scene(configure(model, name, values), name)
        for name in model.scenario_names
    ]

    page = Composer(notation_for(analysis, language))
    derivations = Derivations(page, analysis)
    add_summary(page, analysis, claims)
    if values:
        names = tuple(map(page.notation.written, values))
        page.say(
            Message(
                "In every scenario and claim, the values of {names} replace those of the model's file",
                names=names,
            )
        )
    page.heading(Message("Model"))
    pictures.add_flow_diagram(page, chosen)
    add_declarations(page, analysis.model)
    page.heading(Message("Equations"))
    add_equations(page, analysis.model)
    derivations.invariant_region()
    derivations.equilibria()
    derivations.reproduction()
    derivations.stability()
    add_theorems(page, analysis)
    add_claims(page, model, claims)
    add_sensitivity(page, analysis)
    pictures.add_sensitivity_figures(page, chosen)
    pictures.add_simulations(page, chosen, scenes)

    subtitle = Message(
        "Model {name}, scenario {scenario}. Analysed by epidsl {version}.",
        name=model.name,
        scenario=scenario,
        version=__version__,
    )
    return Document(model.title or model.name, language.text(subtitle), language, tuple(page.blocks))
