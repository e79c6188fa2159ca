"""Flows recovered from equations."""

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from epidsl import loads
from epidsl.model.inline import Inliner
from epidsl.model.recover import all_flows

HEADER = """compartments S, E, I, R
parameters b = 1, g = 1, m = 1, c = 2, p = 0.3 in [0, 1], K = 9
let N = S + E + I + R
"""


def recovered(equations):
    flows = all_flows(loads(f"{HEADER}equations\n{equations}"))
    return {(flow.source and flow.source.name, flow.target and flow.target.name) for flow in flows}


@pytest.mark.parametrize(
    ("equations", "arrows"),
    [
        ("S' = -b*S*I/N\nI' = b*S*I/(S + E + I + R) - g*I\nR' = g*I", {("S", "I"), ("I", "R")}),
        ("I' = -(g + m)*I\nR' = p*g*I\nS' = (1 - p)*g*I", {("I", "R"), ("I", "S"), ("I", None)}),
        ("S' = -(1 - p)*b*S*I\nI' = (1 - p)*b*S*I", {("S", "I")}),
        ("I' = -g*I\nR' = c*I", {("I", None), (None, "R")}),
        ("S' = -b*S*I\nE' = c*b*S*I", {("S", None), (None, "E")}),
        ("S' = -b*S*I\nR' = b*S*I\nI' = b*S*I", {("S", "I"), (None, "R")}),
        ("S' = m*(R - S)\nR' = m*(S - R)", {("S", "R"), ("R", "S")}),
        ("S' = -S*(1 - exp(-c*I))\nI' = S*(1 - exp(-c*I))", {("S", "I")}),
    ],
)
def test_a_gain_that_a_loss_pays_for_is_a_transfer(equations, arrows):
    assert recovered(equations) == arrows


FACTORS = st.sampled_from(
    ["b", "g", "S", "I", "E", "N", "(1 - p)", "(g + m)", "(K - I - R)", "(b*S - g)", "2", "exp(-I)"]
)
TERMS = st.tuples(st.sampled_from("+-"), st.lists(FACTORS, min_size=1, max_size=3)).map(
    lambda t: f" {t[0]} {'*'.join(t[1])}"
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.lists(TERMS, min_size=1, max_size=4), min_size=4, max_size=4))
def test_flows_sum_back_to_the_equations(sides):
    lines = [f"{name}' = 0{''.join(terms)}" for name, terms in zip("SEIR", sides, strict=True)]
    model = loads(HEADER + "equations\n" + "\n".join(lines))
    flows, inline = all_flows(model), Inliner(model.lets)
    for equation in model.equations:
        net = sum(
            flow.rate * ((flow.target == equation.target) - (flow.source == equation.target))
            for flow in flows
        )
        assert sympy.expand(inline(net - equation.rate)) == 0
