"""A fit over its data."""

from matplotlib.figure import Figure

from epidsl.report.figures.panels import panels, time_label
from epidsl.report.figures.style import BLUE, INK, add_legend, literal
from epidsl.studies.fitting.lines import line_of
from epidsl.studies.fitting.results import Fit

_MOST_LARGE_MARKS = 120


def fit_figure(fit: Fit) -> Figure:
    figure, made = panels(len(fit.curves), fit.model)
    for axes, (name, curve) in zip(made, fit.curves.items(), strict=True):
        size = 4.5 if len(curve.t) <= _MOST_LARGE_MARKS else 2
        (data,) = axes.plot(curve.t, curve.observed, "o", color=INK, markersize=size, alpha=0.7)
        (line,) = axes.plot(*line_of(fit, curve), color=BLUE, linewidth=2)
        axes.set_title(
            literal(name if name == curve.formula else f"{name} = {curve.formula}", 45),
            loc="left",
            fontsize=10,
        )
        is_shifted = fit.start != f"{float(fit.model.time.start):g}"
        axes.set_xlabel(time_label(fit.model) + f", starting at {fit.start}" * is_shifted)
    add_legend(figure, [data, line], ["data", "fit"])
    return figure
