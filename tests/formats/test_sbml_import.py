import csv
import random
import re
from pathlib import Path

import numpy as np
import pytest

libsbml = pytest.importorskip("libsbml")

from epidsl import InputError, load  # noqa: E402
from epidsl.formats.sbml.exporter import sbml_text  # noqa: E402
from epidsl.formats.sbml.importer import import_sbml  # noqa: E402
from epidsl.language.syntax import as_name  # noqa: E402
from epidsl.model.evaluate import declared_values, evaluate  # noqa: E402
from tests.model.support import right_hand_side  # noqa: E402

PUBLIC = Path(__file__).parents[3] / "shared" / "sbml"


def math(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def species(sid, start='initialConcentration="1"', boundary="false", name=""):
    return (
        f'<species id="{sid}" name="{name}" compartment="c" {start} hasOnlySubstanceUnits="false" '
        f'boundaryCondition="{boundary}" constant="false"/>'
    )


def reaction(sid, reactants, products, formula, local=""):
    def listed(tag, counts):
        each = (
            f'<speciesReference species="{s}" stoichiometry="{n}" constant="true"/>'
            for s, n in counts.items()
        )
        return f"<{tag}>{''.join(each)}</{tag}>" if counts else ""

    return (
        f'<reaction id="{sid}" reversible="false" fast="false">{listed("listOfReactants", reactants)}'
        f"{listed('listOfProducts', products)}<kineticLaw>{math(formula)}{local}</kineticLaw></reaction>"
    )


def event(trigger, variable, formula, was_true="true", extra=""):
    return (
        f'<event useValuesFromTriggerTime="true"><trigger initialValue="{was_true}" persistent="true">'
        f"{math(trigger)}</trigger>{extra}<listOfEventAssignments>"
        f'<eventAssignment variable="{variable}">{math(formula)}</eventAssignment>'
        "</listOfEventAssignments></event>"
    )


def function(formula):
    return f'<functionDefinition id="f">{math(formula)}</functionDefinition>'


def initial(symbol, formula):
    return f'<initialAssignment symbol="{symbol}">{math(formula)}</initialAssignment>'


def rule(kind, variable, formula):
    return f'<{kind}Rule variable="{variable}">{math(formula)}</{kind}Rule>'


def document(**lists):
    """A SIR model in a compartment of size 2, with some of its lists replaced."""
    local = '<listOfLocalParameters><localParameter id="b" value="0.25"/></listOfLocalParameters>'
    lists = {
        "FunctionDefinitions": function("lambda(k, x, y, k*x*y)"),
        "Compartments": '<compartment id="c" size="2" spatialDimensions="3" constant="false"/>',
        "Species": species("S", 'initialAmount="18"', name="the &quot;healthy&quot;&#10;ones")
        + species("I")
        + species("in"),
        "Parameters": '<parameter id="b" value="0.5" constant="false"/>'
        '<parameter id="x" value="3" constant="false"/>',
        "Reactions": reaction("infection", {"S": 1, "I": 1}, {"I": 2}, "c*f(b, S, I)")
        + reaction("recovery", {"I": 1}, {"in": 1}, "c*b*I", local),
    } | lists
    body = "\n".join(f"<listOf{name}>{entries}</listOf{name}>" for name, entries in lists.items())
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">\n'
        f'<model id="sir">\n{body}\n</model></sbml>'
    )


@pytest.fixture
def imported(tmp_path):
    def model(text, encoding="utf-8"):
        (tmp_path / "m.xml").write_text(text, encoding=encoding)
        return import_sbml(tmp_path / "m.xml").model

    return model


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_text_is_what_a_person_would_write(imported, encoding):
    lines = [" ".join(line.split()) for line in imported(document(), encoding).source.text.splitlines()]
    assert {
        "S = 18/c \"the 'healthy' ones\"",
        'recovery_b = 0.25 "in recovery"',
        "S -> I @ b*I",
        "I -> in_ @ recovery_b",
    } <= set(lines)


def test_stoichiometry_boundaries_and_reversible_rates(imported):
    model = imported(
        document(
            Species=species("A") + species("B", 'initialConcentration="-1"') + species("X", boundary="true"),
            Reactions=reaction("r", {"A": 2, "X": 1}, {"B": 3}, "X*A")
            + reaction("s", {"A": 1}, {"B": 1}, "A - x*B"),
        )
    )
    assert (model.states, declared_values(model)["X"]) == (("A", "B"), 1)
    assert right_hand_side(model, np.array([5, 1])).tolist() == [(-2 * 5 - 2) / 2, (3 * 5 + 2) / 2]


def test_initial_assignments_may_read_the_state(imported):
    assignments = initial("x", "S + I + time + infection")
    assert declared_values(imported(document(InitialAssignments=assignments)))["x"] == 9 + 1 + 2 * 0.5 * 9


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("log(2, 8) + log10(100) + root(3, 27)", 8),
        ("cosh(b)^2 - sinh(b)^2 + sec(b)*cos(b) + arctanh(tanh(b))", 2.5),
        ("factorial(4) + 4*arctan(1)/pi", 25),
        ("piecewise(1, xor(b > 0, S > 0), 2, !(1 < I < S), 3)", 2),
        ("(S > I) + piecewise(5, b, 7)", 6),
        ("1.5e-3 + exponentiale^0 + ceil(b)", 2.0015),
    ],
)
def test_mathematics(formula, expected, imported):
    model = imported(document(Rules=rule("assignment", "x", formula)))
    assert evaluate(model, model.declarations["x"].value) == pytest.approx(expected)


@pytest.mark.parametrize(
    "lists",
    [
        {"Rules": rule("rate", "c", "0.5")},
        {"Rules": rule("assignment", "c", "2 + x*time")},
        {"Events": event("time >= 0.7", "c", "5") + event("I > 4", "S", "2*S")},
        {"Events": event("S > 1", "b", "0.1", was_true="false") + event("time >= 0", "I", "3")},
        {"Events": event("time >= 0.7", "b", "x") + event("time >= 0.7", "x", "b")},
    ],
    ids=["growing", "following a rule", "resized", "true at the start", "simultaneous"],
)
def test_libroadrunner_solves_the_import_as_it_does_the_original(lists, imported, roadrunner_solve):
    original, times = document(**lists), [0, 0.5, 1, 2]
    expected = roadrunner_solve(original, times, ["[S]", "[I]", "b", "x"])
    found = roadrunner_solve(sbml_text(imported(original)), times, ["S", "I", "b", "x"])
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-9)


COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1" comp:required="true" level="3"'
REFUSED = {
    "algebraic rules": document(Rules=f"<algebraicRule>{math('x - 1')}</algebraicRule>"),
    "reaction infection: fast reactions": document().replace('fast="false"', 'fast="true"'),
    "delays are not": document(Rules=rule("assignment", "x", "delay(S, 1)")),
    "events with a delay": document(Events=event("S < 1", "x", "1", extra=f"<delay>{math('2')}</delay>")),
    "package comp": document().replace('level="3"', COMP),
    "arcsin is not": document(Rules=rule("assignment", "x", "arcsin(S)")),
    "reads y": document(Rules=rule("assignment", "x", "y")),
    "calls itself": document(FunctionDefinitions=function("lambda(k, x, y, f(k, x, y))")),
    "depends on itself": document(Rules=rule("assignment", "x", "x + 1")),
    "it changes S": document(Rules=rule("rate", "S", "1")),
    "exponent": document(Rules=rule("assignment", "x", "9^(9^9)")),
    "not SBML": "<html></html>",
    "not valid XML": document()[:-5],
    "entity": '<!DOCTYPE sbml [<!ENTITY a "b">]><sbml/>',
    "levels of elements": document(Rules="<a>" * 5000),
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusals_are_by_name(words, imported):
    with pytest.raises(InputError, match=rf"m\.xml:\d+.*{words}"):
        imported(REFUSED[words])


def test_what_sbml_leaves_open_is_said(tmp_path):
    (tmp_path / "m.xml").write_text(document().replace('size="2"', ""))
    with pytest.warns(UserWarning, match="c has no value, and is taken to be 1"):
        assert load(tmp_path / "m.xml").states == ("S", "I", "in_")


OPERATORS = "power divide not and ln root log eq factorial true piecewise csc"
DAMAGE = [
    (r'(?<==")[^"]*(?=")', ["", "0", "-1", "NaN", "INF", "1e400", "true", "t", "pi", "é"]),
    (r"(?<=<ci>)[^<]*", ["c", "infection", "f", "nothing"]),
    (r"(?<=> )[\d.]+(?= </cn>)", ["0", "-1", "1e308", "x"]),
    (r"<\w+/>", [f"<{name}/>" for name in OPERATORS.split()]),
    (r"<(\w+)[^<>]*(/>|>[^<]*</\1>)", [""]),
]


def damaged(text, rng):
    """One or two values, names or operators swapped, or elements dropped."""
    for _ in range(rng.choice((1, 2))):
        pattern, strangers = rng.choice(DAMAGE)
        found = list(re.finditer(pattern, text))
        spot = rng.choice(found)
        text = text[: spot.start()] + rng.choice([*strangers, rng.choice(found)[0]]) + text[spot.end() :]
    return text


@pytest.mark.parametrize("seed", range(120))
def test_a_damaged_file_gives_a_model_or_a_message(seed, imported):
    original = document(
        InitialAssignments=initial("b", "piecewise(1/S, I > 0, 2)"),
        Rules=rule("assignment", "x", "S^2 - exp(-time)") + rule("rate", "c", "0.1"),
        Events=event("time > 1 && x < 3", "I", "I/2", "false"),
    )
    try:
        assert imported(damaged(original, random.Random(seed))).states
    except InputError as error:
        assert "m.xml" in str(error)


@pytest.mark.skipif(not PUBLIC.is_dir(), reason="../shared/sbml is not part of the project")
@pytest.mark.parametrize("path", sorted(PUBLIC.rglob("*.xml"))[::8], ids=lambda path: path.stem)
def test_public_models_keep_their_reference_trajectories(path, roadrunner_solve):
    header, *rows = csv.reader(path.with_suffix(".csv").read_text().splitlines())
    reference = np.array(rows, dtype=float)
    found = roadrunner_solve(sbml_text(import_sbml(path).model), reference[:, 0], map(as_name, header[1:]))
    assert (np.abs(found - reference[:, 1:]) <= 1e-12 + 1e-4 * np.abs(reference[:, 1:]).max(axis=0)).all()
