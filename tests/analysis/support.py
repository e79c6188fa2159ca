import sympy

from epidsl import analyze, loads
from epidsl.analysis.verdicts.claims import check_claims

SIR = """
compartments S = 90, I = 10, R = 0
parameters L = 2, mu = 0.02, beta = 0.005, gamma = 0.1
flows
    -> S : L
  S -> I @ beta*I
  I -> R @ gamma
  S, I, R -> @ mu
"""


def analysed(text, **options):
    return analyze(loads(text), **options)


def same(formula, text):
    """Whether a result is the function that this Python expression, written by the test, gives."""
    names = {symbol.name: symbol for symbol in formula.free_symbols}
    return sympy.simplify(formula - sympy.parse_expr(text, names)) == 0


def judged(text, *claims, header="claims", **options):
    lines = "\n".join(f'"{k}": {claim}' for k, claim in enumerate(claims))
    return check_claims(loads(f"{text}\n{header}\n{lines}"), **options)


def verdicts(text, *claims, **options):
    return [judgement.verdict for judgement in judged(text, *claims, **options)]


def theorem(analysis, words):
    (found,) = (theorem for theorem in analysis.theorems if words in str(theorem.statement))
    return found


def has_note(analysis, words):
    return any(words in str(note) for note in analysis.notes)
