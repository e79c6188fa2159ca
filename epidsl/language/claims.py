"""Parse trees to claims."""

from functools import reduce
from typing import Any, Literal

import sympy
from lark import Token
from sympy import Expr

from epidsl.language import arithmetic, limits
from epidsl.language.calls import PROPERTIES
from epidsl.language.codes import Code, Mistake, suggestion
from epidsl.language.formulas import RELATIONS, Formulas, links
from epidsl.language.indices import Indices
from epidsl.language.namespace import Namespace
from epidsl.language.syntax import Node, bare_name, name_in, span_of, string_in, text_of, without_sign
from epidsl.model.claims import Claim, Comparison, Compound, Not, Printed, Property, Statement
from epidsl.model.expressions import R0, coordinate

_EQUILIBRIA = ("dfe", "endemic")
_CONNECTIVES: dict[str, Literal["and", "or", "if", "iff"]] = {
    "conjunction": "and",
    "disjunction": "or",
    "implication": "if",
    "equivalence": "iff",
}


def claim_of(node: Node, scenario: str | None, namespace: Namespace) -> Claim:
    label, _, written = node.children
    signs = written.scan_values(
        lambda part: isinstance(part, Token) and (part.type == "RELATION" or part in PROPERTIES)
    )
    if sum(1 for _ in signs) > limits.NESTING:
        raise Mistake(Code.LIMIT, span_of(node), f"a claim may have at most {limits.NESTING} parts")
    text = text_of(written, namespace.reporter.source.text)
    statement = _ClaimFormulas(namespace, Indices(namespace)).statement(written)
    return Claim(text if label is None else string_in(label), statement, scenario, text, span_of(node))


class _ClaimFormulas(Formulas):
    """Adds `R0` and coordinates to what a formula may read, and takes away the state."""

    def statement(self, node: Node) -> Statement:
        if node.data in _CONNECTIVES:
            return _joined([self.statement(part) for part in node.children], _CONNECTIVES[node.data])
        if node.data == "negation":
            return Not(self.statement(node.children[0]))
        if node.data == "comparison":
            return _joined([self._link(*link) for link in links(node)], "and")
        if node.data == "call" and node.children[0] in PROPERTIES:
            kind, *arguments = node.children
            if len(arguments) != 1 or not bare_name(arguments[0]):
                hint = f"write {kind}(dfe) or {kind}(endemic)"
                raise Mistake(Code.CLAIM, span_of(node), f"{kind} takes the name of one equilibrium", hint)
            return Property(kind.value, _equilibrium(arguments[0].children[0]))
        hint = "a claim compares two numbers, or is stable(e), unstable(e), exists(e) or unique(e)"
        if node.data == "call":
            hint = suggestion(node.children[0], PROPERTIES, hint)
        elif node.data == "conditional":
            hint = "write conclusion if premise"
        raise Mistake(Code.CLAIM, span_of(node), "this is not something that is true or false", hint)

    def number(self, node: Node) -> Expr:
        if node.data != "coordinate":
            return super().number(node)
        equilibrium, reference = _equilibrium(node.children[0]), node.children[1]
        token = reference.children[0]
        if self.namespace.entry(token).kind == "parameter":
            message = f"{token} is a parameter, the same at every equilibrium"
            raise Mistake(Code.CLAIM, span_of(node), message, f"write {token} alone")
        return self.place(reference, coordinate(equilibrium, name_in(token)))

    def reference(self, node: Node) -> Expr:
        token = bare_name(node)
        if token is None or name_in(token) != "R0":
            return super().reference(node)
        if entry := self.namespace.entries.get("R0"):
            message = f"in claims R0 is the computed reproduction number, not this {entry.kind}"
            hint = f"to speak of the {entry.kind} in a claim, rename it"
            self.namespace.reporter.report(Code.HIDDEN_R0, entry.span, message, hint)
        return R0

    def read(self, token: Token, changes_with: set[str]) -> None:
        if changes_with - {"t"}:
            message = f"{token} changes with the state, so a claim must say at which equilibrium"
            raise Mistake(Code.CLAIM, span_of(token), message, f"write dfe.{token} or endemic.{token}")
        if changes_with and name_in(token) not in self.namespace.entries:
            hint = "a claim speaks of parameters, R0 and equilibria"
            raise Mistake(Code.CLAIM, span_of(token), "a claim cannot read the time", hint)

    def _link(self, left: Node, sign: Token, right: Node) -> Statement:
        relation: Any = RELATIONS.get(sign, str(sign))
        if relation != "~":
            return Comparison(self.number(left), relation, self.number(right))
        direction, digits = without_sign(right)
        if digits.data != "number":
            hint = "write the number as it is printed, such as 4.38 or 1.2e-5; compare formulas with =="
            raise Mistake(Code.CLAIM, span_of(right), f"{sign} needs a plain number on its right", hint)
        value, span = self.number(digits), span_of(digits)
        unit = sympy.Integer(10) ** arithmetic.decimal_in(digits.children[0], span).as_tuple().exponent
        return Printed(self.number(left), direction * value, unit)


def _joined(parts: list[Statement], connective: Literal["and", "or", "if", "iff"]) -> Statement:
    return reduce(lambda left, right: Compound(left, connective, right), parts)


def _equilibrium(token: Token) -> Any:
    if token not in _EQUILIBRIA:
        hint = suggestion(token, _EQUILIBRIA, "the equilibria are dfe and endemic")
        raise Mistake(Code.CLAIM, span_of(token), f"there is no equilibrium {token}", hint)
    return str(token)
