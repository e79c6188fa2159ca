"""R0's elasticities as bars."""

from matplotlib.figure import Figure

from epidsl.analysis.results import Analysis
from epidsl.errors import InputError
from epidsl.report.document.verdict_sections import ranked_elasticities
from epidsl.report.figures.style import BLUE, INK, R0_LABEL, RED, NotebookFigure, name_labels, tidy
from epidsl.report.translation import ENGLISH, Language

_MOST_BARS = 24


def elasticity_figure(analysis: Analysis, language: Language = ENGLISH) -> Figure:
    shown = dict(list(ranked_elasticities(analysis).items())[:_MOST_BARS])
    if not shown:
        raise InputError(" ".join(["R0 has no elasticities to draw.", *map(str, analysis.notes)]))
    labels, sizes = list(name_labels(shown).values()), list(shown.values())
    lines = max(label.count("\n") for label in labels)
    figure = NotebookFigure(figsize=(6.0, 0.8 + (0.24 + 0.12 * lines) * len(shown)), layout="constrained")
    axes = figure.add_subplot()
    bars = axes.barh(range(len(shown)), sizes, height=0.66, color=[RED if x > 0 else BLUE for x in sizes])
    axes.bar_label(bars, [f"{x:+.3g}".replace("-", "−") for x in sizes], padding=3, fontsize=8.5)
    axes.axvline(0, color=INK, linewidth=0.8)
    reach = 0.22 * (max(*sizes, 0) - min(*sizes, 0))
    axes.set_xlim(min(*sizes, 0) - reach * (min(sizes) < 0), max(*sizes, 0) + reach * (max(sizes) > 0))
    axes.set_ylim(len(shown) - 0.4, -0.6)
    axes.set_xlabel(language("elasticity of R0").replace("R0", R0_LABEL))
    tidy(axes)
    axes.set_yticks(range(len(shown)), labels, fontsize=8 if lines else 10.5)
    axes.grid(axis="y", visible=False)
    return figure
