import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.contour import ContourSet

import epidsl
from epidsl.report.figures.flow.diagram import arrange
from epidsl.report.figures.flow.graph import flow_graph
from epidsl.report.figures.flow.grid import grid_cells
from epidsl.report.figures.saving import figure_bytes
from epidsl.report.figures.scene import Scene
from epidsl.report.typeset.boxes import Atom
from epidsl.report.typeset.fitting import Fitter
from epidsl.report.typeset.notation import Notation
from tests.commands import epidsl_command  # noqa: F401
from tests.report.samples import IMPORTED_CASES, LONG_NAMES, MARKUP, SIR, SPECS, WITHOUT_VALUES

sir = epidsl.loads(SIR)
# R0 = beta*(1 - v)/(gamma + mu) = 2.25, S* = (gamma + mu)/beta, and I* = mu*(R0 - 1)/beta.
ENDEMIC = {"S": 0.4, "I": 0.125}


def dashed_levels(axes):
    return [line.get_ydata()[0] for line in axes.lines if line.get_linestyle() != "-"]


@pytest.mark.parametrize("path", sorted(SPECS.glob("*.epi")), ids=lambda path: path.stem)
def test_nothing_overlaps_in_a_bundled_flow_diagram(path):
    model = epidsl.load(path)
    graph = flow_graph(model, Scene(model, "default").subject)
    diagram = arrange(graph, Notation(model, one_line=True), Fitter(Atom("letter", "r")))
    boxes = [part.place for part in (*diagram.nodes, *diagram.links)]
    assert len(diagram.links) == len(graph.arrows)
    assert not any(a.meets(b) for a, b in itertools.combinations(boxes, 2))
    assert not any(box.holds(link.path).any() for box in boxes for link in diagram.links)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.lists(st.permutations(range(6)).map(lambda order: (*order[:2], 1.0)), max_size=9))
def test_no_two_compartments_share_a_cell(links):
    assert len(set(map(tuple, grid_cells(6, links, 4)))) == 6


def test_a_chain_runs_from_left_to_right():
    assert grid_cells(3, [(0, 1, 2.0), (1, 2, 1.0)], 4).tolist() == [[0, 0], [1, 0], [2, 0]]


def test_the_flow_diagram_has_every_rate():
    texts = {text.get_text() for text in epidsl.plot(sir, "flow").axes[0].texts}
    assert {r"$\beta S I$", r"$\gamma I$", r"$\mu S$", r"$\mu v$", "$S$", "$I$", "$R$"} <= texts


def test_a_long_rate_is_named_and_written_out():
    texts = [text.get_text() for text in epidsl.plot(epidsl.loads(LONG_NAMES), "flow").axes[0].texts]
    assert "$r_{1}$" in texts
    assert any(text.startswith("$r_{1} = ") for text in texts)


def test_dot_marks_the_infected_and_quotes_text():
    dot = epidsl.to_dot(sir)
    assert '"S" -> "I" [label="β·I·S", color=' in dot
    assert [line.split()[0] for line in dot.splitlines() if "penwidth" in line] == ['"I"']
    assert r"\\input{none} 50% &amp;" in epidsl.to_dot(epidsl.loads(MARKUP))


def test_trajectories_mark_the_stable_equilibrium():
    (axes,) = epidsl.plot(sir, columns="S,I").axes
    assert dashed_levels(axes) == pytest.approx(list(ENDEMIC.values()))


def test_different_scales_get_a_panel_each():
    figure = epidsl.plot(epidsl.load(SPECS / "polio.epi"))
    assert [axes.get_title("left") for axes in figure.axes] == ["$S$", "$E$", "$I$", "$V$"]
    printed = [439.33, 85762.09, 4163.20, 37657.41]
    assert [dashed_levels(axes)[0] for axes in figure.axes] == pytest.approx(printed, abs=0.01)


@pytest.mark.parametrize("options", [{"scenario": ["default", "vaccinated"]}, {"vary": {"v": [0.1, 0.8]}}])
def test_runs_are_overlaid(options):
    (axes,) = epidsl.plot(sir, columns=["I"], until=2000, **options).axes
    assert [line.get_ydata()[-1] for line in axes.lines[:2]] == pytest.approx([ENDEMIC["I"], 0], abs=1e-6)


def test_a_model_with_events_has_no_equilibrium_marked():
    figure = epidsl.plot(epidsl.loads(SIR + "events at 50: beta = 0.1"))
    assert figure.axes[0].lines
    assert not any(map(dashed_levels, figure.axes))


def test_one_of_a_family_of_equilibria_is_not_marked():
    """Below the threshold, closed SIR ends near its disease-free state and not at it; closed SIS returns."""
    figure = epidsl.plot(epidsl.load(SPECS / "sir.epi"), scenario="distancing")
    assert [len(axes.lines) for axes in figure.axes] == [1, 1, 1]
    sis = epidsl.loads("compartments S = 6, I = 4\nflows\n S -> I @ I/100\n I -> S @ 0.5")
    assert dashed_levels(epidsl.plot(sis).axes[0]) == pytest.approx([10, 0])


def test_the_phase_portrait_has_both_equilibria():
    (axes,) = epidsl.plot(sir, "phase").axes
    marks = {line.get_marker(): line.get_xydata()[0] for line in axes.lines}
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$S$", "$I$")
    assert marks["o"] == pytest.approx(list(ENDEMIC.values()))
    assert marks["D"] == pytest.approx([0.9, 0])


def test_the_r0_line_is_the_measles_papers():
    figure = epidsl.plot(epidsl.load(SPECS / "measles.epi"), "r0", vary={"v": (0.02, 0.5), "beta": "0.1:3"})
    (line,) = [one for one in figure.axes[0].collections if isinstance(one, ContourSet) and not one.filled]
    v, beta = line.get_paths()[0].vertices.T
    mu, gamma, eta = 0.02, 0.125, 0.1
    assert len(v) > 20
    assert beta * mu * gamma * (1 - v) / ((mu + v) * (mu + eta) * (mu + gamma)) == pytest.approx(1, abs=5e-3)


def test_the_r0_line_of_a_large_model_is_not_misplaced_by_its_coarse_grid():
    model = epidsl.loads(
        "index g = 1..40\ncompartments S[g] = 1, I[g] = 0\nparameters beta = 0.3, gamma = 0.1\n"
        "flows\n S[a] -> I[a] @ beta*I[a]\n I[a] -> S[a] @ gamma^2"
    )
    figure = epidsl.plot(model, "r0", vary={"gamma": (0.01, 2), "beta": (0.001, 0.1)})
    (line,) = [one for one in figure.axes[0].collections if isinstance(one, ContourSet) and not one.filled]
    gamma, beta = line.get_paths()[0].vertices.T
    assert gamma == pytest.approx(np.sqrt(beta), abs=0.004)


def test_elasticity_bars():
    (axes,) = epidsl.plot(sir, "elasticities").axes
    assert [label.get_text() for label in axes.get_yticklabels()] == [
        r"$\beta$",
        r"$\gamma$",
        r"$\mu$",
        "$v$",
    ]
    assert [bar.get_width() for bar in axes.patches] == pytest.approx([1, -0.75, -0.25, -1 / 9])


def test_the_bifurcation_diagram_finds_its_own_range():
    (axes,) = epidsl.plot(sir, "bifurcation").axes
    (point,) = [line.get_xydata()[0] for line in axes.lines if line.get_marker() == "s"]
    assert axes.get_xlabel() == "$v$"
    assert point == pytest.approx([0.6, 0], abs=1e-6)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_title_stays_text_in_svg():
    svg = ElementTree.fromstring(figure_bytes(epidsl.plot(epidsl.loads(MARKUP)), "svg"))
    assert not [element for element in svg.iter() if element.tag.endswith(("script", "}b"))]


@pytest.mark.parametrize(
    ("text", "arguments", "options", "cause"),
    [
        (SIR, ["flwo"], {}, "did you mean flow"),
        (SIR, ["flow"], {"until": 5}, "does not take the option until"),
        (SIR, ["phase"], {"columns": "S"}, "needs two quantities"),
        (SIR, ["r0"], {"vary": {"v": (0, 2)}}, "outside its domain"),
        (SIR, ["r0", ["default", "vaccinated"]], {}, "one scenario"),
        (SIR, [], {"until": -1}, "after the model's start"),
        (SIR, [], {"vary": {"v": np.linspace(0, 1, 9)}}, "at most 8"),
        (WITHOUT_VALUES, [], {}, "Lambda"),
        (WITHOUT_VALUES, ["r0"], {"vary": {"beta": (1, 2), "mu": (1, 2)}}, "needs a value for Lambda"),
        (WITHOUT_VALUES, ["bifurcation"], {}, "needs a value for Lambda, beta, mu"),
        (IMPORTED_CASES, ["elasticities"], {}, "no disease-free state"),
    ],
)
def test_a_figure_that_cannot_be_drawn_says_why(text, arguments, options, cause):
    with pytest.raises(epidsl.InputError, match=cause):
        epidsl.plot(epidsl.loads(text), *arguments, **options)


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF"), ("dot", b"digraph")]
)
def test_the_command_writes_each_format(epidsl_command, tmp_path, suffix, start):  # noqa: F811
    output = tmp_path / f"flow.{suffix}"
    assert epidsl_command("plot", SPECS / "sir.epi", "flow", "-o", output).exit == 0
    assert output.read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "cause"), [(["phase"], ".png, .svg, .pdf"), (["flow", "--until", "4"], "takes only")]
)
def test_the_command_refuses_what_dot_cannot_hold(epidsl_command, tmp_path, arguments, cause):  # noqa: F811
    outcome = epidsl_command("plot", SPECS / "sir.epi", *arguments, "-o", tmp_path / "x.dot")
    assert (outcome.exit, list(tmp_path.iterdir())) == (2, [])
    assert cause in outcome.stderr
