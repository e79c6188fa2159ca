"""Verdicts; above all, that nothing false is ever proved."""

from pathlib import Path

import pytest

from epidsl import analyze, load, loads
from epidsl.analysis.verdicts.claims import check_claims
from tests.analysis.support import SIR, analysed, judged, same, theorem, verdicts

SPECS = Path(__file__).parents[2] / "specs"
CASES = Path(__file__).parents[1] / "acceptance" / "cases"

TRUE_AND_MUTANTS = {
    "R0 == beta*L/(mu*(gamma + mu))": [("gamma + mu", "gamma"), ("L", "L*(1 + 1e-12)"), ("beta", "beta^2")],
    "endemic.S == dfe.S/R0": [("/", "*"), ("endemic.S", "endemic.I")],
    "endemic.I < L/(gamma + mu)": [("<", ">"), ("L/", "0.999*L/")],
    "stable(dfe) if R0 < 1": [("< 1", "< 1.001"), ("stable", "unstable"), (" if R0 < 1", "")],
    "unique(endemic) iff R0 > 1": [(">", ">="), ("> 1", "> 1.0001"), ("unique", "not exists")],
    "stable(endemic) if R0 > 1": [("stable", "unstable"), (" if ", " iff ")],
    "R0 < 1 if beta*L < mu*gamma": [("mu*gamma", "gamma"), (" if ", " iff ")],
    "sqrt(R0) > 1 iff max(R0, 1/2) > 1": [("1/2", "2")],
}


def test_true_claims_are_proved():
    assert set(verdicts(SIR, *TRUE_AND_MUTANTS)) == {"proved"}


@pytest.mark.parametrize("claim", TRUE_AND_MUTANTS)
def test_a_mutated_claim_is_refuted(claim):
    assert set(verdicts(SIR, *(claim.replace(*change) for change in TRUE_AND_MUTANTS[claim]))) == {"refuted"}


@pytest.mark.parametrize(
    ("addition", "claim"),
    [
        ("parameters c = 0.001\nflows R -> I @ c*I", "exists(endemic) iff R0 > 1"),
        ("parameters c = 0.1, h = 1\nflows I -> R : c*I/(1 + h*I)", "not exists(endemic) if R0 < 1"),
        ("parameters c = 0.1, h = 1\nflows I -> R : c*I/(1 + h*I)", "stable(endemic) if R0 > 1"),
        ("parameters c = 0.01\nflows S -> I @ c*I^2", "stable(endemic) if R0 > 1"),
        ("parameters c = 0.01\nflows R -> S @ c", "endemic.I == mu*(R0 - 1)/beta"),
        ("parameters c = -0.01\nflows I -> @ c", "R0 < beta*L/(mu*gamma)"),
        (
            "compartments J = 1\nparameters c = 0.001\nflows\n S -> J @ c*J\n J -> @ mu",
            "stable(endemic) if R0 > 1",
        ),
    ],
)
def test_a_claim_that_a_mutated_model_breaks_is_refuted(addition, claim):
    (verdict,) = judged(SIR + addition, claim)
    assert verdict.verdict == "refuted"
    assert verdict.counterexample.keys() == {p.name for p in loads(SIR + addition).parameters}


def test_a_claim_that_fails_only_on_an_edge_is_refuted():
    text = SIR.replace("beta*I", "(1 - v)*beta*I") + "parameters v = 0.5 in [0, 1]"
    strict, loose = judged(text, "R0 > 0", "R0 >= 0")
    assert (strict.verdict, strict.counterexample["v"], loose.verdict) == ("refuted", 1, "proved")


def test_a_narrow_instability_is_found_and_reproduces():
    # Three recovered stages destabilise SIRS (Hethcote, Stech and van den Driessche), though rarely.
    text = """
        compartments S = 0.9, I = 0.1, A, B, C
        parameters beta = 0.3, gamma = 0.1, e = 0.1
        flows
          S -> I @ beta*I
          I -> A @ gamma
          A -> B @ e
          B -> C @ e
          C -> S @ e
    """
    (verdict,) = judged(text, "stable(endemic) if R0 > 1")
    assert verdict.verdict == "refuted"
    there = analysed(text, values={name: str(x) for name, x in verdict.counterexample.items()}, budget=1)
    assert there.equilibria[1].stability == "unstable"


def test_where_no_proof_applies_samples_only_support():
    (verdict,) = judged(SIR.replace("beta*I", "beta*I*exp(-I)"), "stable(endemic) if R0 > 1", budget=6)
    assert verdict.verdict == "supported"
    assert "samples" in str(verdict.by)


def test_the_wrong_factor_is_singled_out():
    first, second = judged(SIR, "R0 == beta*L/(mu*(gamma - mu))", "R0 == beta/(gamma + mu)")
    assert same(first.actual, "beta*L/(mu*(gamma + mu))")
    assert "in place of" in str(first.by)
    assert "multiplied by L/mu" in str(second.by)


def test_claims_in_a_scenario():
    claims = {
        "R0 ~ 4.16": "confirmed",
        "R0 ~ 4.17": "confirmed",
        "R0 ~ 4.18": "refuted",
        "endemic.S == 24": "confirmed",
        "endemic.S == 24.000000000000001": "refuted",
        "endemic.S < 24": "refuted",
        "unstable(dfe) and stable(endemic) and unique(endemic)": "confirmed",
    }
    assert verdicts(SIR, *claims, header="claims in default") == list(claims.values())


def test_without_an_endemic_state_a_scenario_refutes_what_speaks_of_one():
    text = SIR + "scenario low beta = 0.0001"
    found = verdicts(text, "stable(endemic)", "endemic.I > 0", "not exists(endemic)", header="claims in low")
    assert found == ["refuted", "refuted", "confirmed"]


def test_stability_is_undecided_in_a_model_with_events():
    text = SIR + "events at 10: beta = 0"
    assert verdicts(text, "stable(dfe) if R0 < 1", "dfe.S == L/mu") == ["undecided", "proved"]


@pytest.mark.parametrize("paper", ["polio", "measles", "sveis", "sveit"])
def test_each_papers_theorems_are_proved(paper):
    analysis = analyze(load(SPECS / f"{paper}.epi"))
    assert {theorem.verdict for theorem in analysis.theorems} == {"proved"}
    assert theorem(analysis, "Every endemic state is locally stable")


def test_the_polio_papers_errata():
    refuted = {
        c.label: str(c.by)
        for c in check_claims(load(SPECS / "polio.epi"))
        if c.verdict not in ("proved", "confirmed")
    }
    assert refuted.keys() == {"R0 in Theorem 3.1", "R0 in the conclusion", "I* in (3.7)"}
    assert "beta2*gamma/(d + mu3) in place of beta2" in refuted["R0 in Theorem 3.1"]


def test_the_condition_for_a_backward_bifurcation_is_the_published_one():
    condition = analyze(load(CASES / "published" / "backward.epi")).bifurcation.condition
    assert same(condition.lhs - condition.rhs, "sg*(1 - sg)*(mu + c)*phi - (mu + th + sg*phi)**2")


def test_a_rate_that_jumps_at_the_first_case_has_no_threshold():
    text = SIR + "parameters h = 0.5\nflows I -> R : if I > 0 then h else 0"
    assert verdicts(text, "unstable(dfe) if R0 > 1", budget=2) == ["undecided"]
    assert verdicts(text, "unstable(dfe)", header="claims in default") == ["undecided"]


def test_an_import_of_zero_is_not_taken_for_all_imports():
    text = SIR + "parameters m = 0\nflows S -> I @ m"
    assert verdicts(text, "exists(dfe)", "endemic.S == (gamma + mu)/beta", "stable(dfe) if R0 < 1") == [
        "refuted",
        "refuted",
        "proved",
    ]


def test_a_continuum_of_endemic_states_confirms_nothing():
    twin = SIR + "compartments J = 1\nflows\n S -> J @ beta*J\n J -> R @ gamma\n J -> @ mu"
    assert verdicts(twin, "endemic.I*endemic.J == 0", header="claims in default") == ["undecided"]
