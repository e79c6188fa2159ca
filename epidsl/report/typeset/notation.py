"""Formulas as boxes.

Everything is first printed as `.epi` text and then set from its parse tree, so a derived formula reads
much as it does on a terminal, and a claim reads as its author wrote it.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sympy
from lark import Token
from sympy import Basic

from epidsl.analysis.message import Message
from epidsl.language.codes import Mistake, Reporter
from epidsl.language.expression_text import Binding
from epidsl.language.parser import parse_fragment
from epidsl.language.scoped_text import ScopedPrinter
from epidsl.model.diagnostics import Source, SpecError
from epidsl.model.expressions import R0 as COMPUTED_R0
from epidsl.model.model import Loop, Model
from epidsl.names import ascii_name
from epidsl.report.translation import ENGLISH, Language
from epidsl.report.typeset import boxes
from epidsl.report.typeset.boxes import GAP, TIMES, Atom, Box, Fenced, Fraction, Grid, Scripted, joined, row
from epidsl.report.typeset.names import Names

_SCRIPT_R0 = "ℛ0"
_RELATIONS = {"==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "~": "≈"}
_BRACKETS = {"sqrt": ("√", ""), "abs": ("|", "|"), "floor": ("⌊", "⌋"), "ceil": ("⌈", "⌉")}
_PROPERTIES = {
    ("stable", "dfe"): Message("the disease-free state is locally stable"),
    ("unstable", "dfe"): Message("the disease-free state is unstable"),
    ("exists", "dfe"): Message("there is a disease-free state"),
    ("unique", "dfe"): Message("there is exactly one disease-free state"),
    ("stable", "endemic"): Message("every endemic state is locally stable"),
    ("unstable", "endemic"): Message("every endemic state is unstable"),
    ("exists", "endemic"): Message("there is an endemic state"),
    ("unique", "endemic"): Message("there is exactly one endemic state"),
}
_CONNECTIVES = {
    "conjunction": (Message("and"), Binding.AND),
    "disjunction": (Message("or"), Binding.OR),
    "implication": (Message("if"), Binding.CONDITIONAL),
    "equivalence": (Message("if and only if"), Binding.CONDITIONAL),
}
_WIDEST_EXPONENT = 5


class _Set(NamedTuple):
    box: Box
    binding: Binding = Binding.ATOM

    def at_least(self, binding: Binding) -> Box:
        return self.box if self.binding >= binding else Fenced(self.box)


def number(value: float | None, digits: int = 6) -> Box:
    if value is None or math.isnan(value):
        return Atom("text", "–")
    is_large = 10**digits <= abs(value) < 1e9
    text = f"{abs(value):.0f}" if is_large else f"{abs(value):.{digits}g}"
    size = Atom("word", "∞") if math.isinf(value) else _numeral(text).box
    return row("−", size) if value < 0 else size


def _numeral(text: str) -> _Set:
    digits, _, exponent = text.lower().replace("−", "-").replace("–", "-").partition("e")
    if not exponent:
        return _Set(Atom("number", digits))
    power = Scripted(Atom("number", "10"), above=number(int(exponent)))
    if digits == "1":
        return _Set(power, Binding.POWER)
    return _Set(row(Atom("number", digits), "×", power), Binding.PRODUCT)


class Notation:
    """One model's way of writing. With `one_line`, a conditional is set in words rather than as cases."""

    def __init__(
        self, model: Model, language: Language = ENGLISH, also: Iterable[str] = (), one_line: bool = False
    ) -> None:
        self.model, self.language, self._one_line = model, language, one_line
        arrays = [name for name, declared in model.declarations.items() if declared.loops]
        self.names = Names({*model.declarations, *also}, arrays)
        self._compartments = {compartment.name: k for k, compartment in enumerate(model.compartments)}
        self._in_claim = False

    def formula(self, expression: Basic, loops: Sequence[Loop] = ()) -> Box:
        marked = expression.xreplace({COMPUTED_R0: sympy.Symbol(_SCRIPT_R0, real=True)})
        return self.written(ScopedPrinter(self.model).within(loops).formula(marked))

    def claim(self, text: str) -> Box:
        """In a claim, `R0` is the computed number even if a parameter has that name."""
        self._in_claim = True
        try:
            return self.written(text)
        finally:
            self._in_claim = False

    def written(self, text: str) -> Box:
        """A formula or a name, such as `dfe.S[young]`, in `.epi` text."""
        try:
            return self._set(parse_fragment(Reporter(Source(text=text)), "formula").children[0]).box
        except (Mistake, SpecError):
            # Past the parser's limits the formula is still right as text.
            return joined(" ", (Atom("word", word) for word in text.split()))

    def _word(self, word: Message) -> Atom:
        return Atom("text", f" {self.language.text(word)} ")

    def _set(self, node: Any) -> _Set:
        parts = node.children
        match node.data:
            case "number":
                return _numeral(parts[0])
            case "text":
                return _Set(Atom("text", f"“{parts[0][1:-1]}”"))
            case "reference":
                return self._reference(*parts)
            case "coordinate":
                name, subscripts = parts[1].children
                return self._reference(name, subscripts, at=str(parts[0]))
            case "sum" | "signed":
                return self._sum(parts)
            case "product":
                return self._product(parts)
            case "power":
                return self._power(*parts)
            case "call" if any(parts[0] == kind for kind, _ in _PROPERTIES):
                words = _PROPERTIES[str(parts[0]), str(parts[1].children[0])]
                return _Set(Atom("text", self.language.text(words)), Binding.COMPARISON)
            case "call":
                return self._call(str(parts[0]), [self._set(part) for part in parts[1:]])
            case "comprehension":
                return self._comprehension(*parts)
            case "array":
                return self._array(parts)
            case "conditional":
                return self._conditional(node)
            case "comparison":
                items = (
                    _RELATIONS.get(part, str(part)) if k % 2 else self._set(part).at_least(Binding.SUM)
                    for k, part in enumerate(parts)
                )
                return _Set(row(*items), Binding.COMPARISON)
            case "negation":
                negation = Atom("text", f"{self.language('it is false that')} ")
                return _Set(row(negation, self._set(parts[0]).at_least(Binding.COMPARISON)), Binding.NOT)
        word, binding = _CONNECTIVES[node.data]
        sides = (self._set(part).at_least(Binding(binding + 1)) for part in parts)
        return _Set(row(*[item for side in sides for item in (self._word(word), side)][1:]), binding)

    def _reference(self, token: Token, subscripts: Any, at: str | None = None) -> _Set:
        name, declared = ascii_name(token), self.model.declarations
        if at is None and name == "R0" and (token == _SCRIPT_R0 or self._in_claim or name not in declared):
            return _Set(boxes.R0)
        if name == "inf" and name not in declared:
            return _Set(Atom("word", "∞"))
        below = [self._subscript(part) for part in subscripts.children] if subscripts else []
        return _Set(self.names(name, below, at), Binding.POWER if at else Binding.ATOM)

    def _subscript(self, node: Any) -> Box:
        is_word = node.data == "reference" and len(node.children[0]) > 1
        return Atom("word", str(node.children[0])) if is_word else self._set(node).box

    def _sum(self, parts: list[Any]) -> _Set:
        items: list[Box | str] = []
        if not self._in_claim and self._is_total(parts):
            parts = list(parts)
            parts[::2] = sorted(parts[::2], key=self._place)
        for part in parts:
            if isinstance(part, Token):
                items.append("+" if part.type == "PLUS" else "−")
            else:
                term = self._set(part)
                items.append(term.at_least(Binding.PRODUCT if items else Binding.SUM))
        return _Set(row(*items), Binding.SUM)

    def _is_total(self, parts: list[Any]) -> bool:
        """Whether it only adds compartments, as `S + I + R` does."""
        return not isinstance(parts[0], Token) and all(
            part.type == "PLUS"
            if isinstance(part, Token)
            else part.data != "comprehension" and self._place(part) >= 0
            for part in parts
        )

    def _product(self, parts: list[Any]) -> _Set:
        first, *rest = parts
        if first.data == "signed":
            sign, operand = first.children
            unsigned = self._product([operand, *rest]).at_least(Binding.PRODUCT)
            return _Set(row("+" if sign.type == "PLUS" else "−", unsigned), Binding.SUM)
        sides: dict[str, list[Any]] = {"TIMES": [first], "DIVIDE": []}
        for sign, factor in zip(rest[::2], rest[1::2], strict=True):
            sides[sign.type].append(factor)
        above, below = (
            [self._set(factor) for factor in (side if self._in_claim else sorted(side, key=self._place))]
            for side in sides.values()
        )
        box = Fraction(_factors(above), _factors(below)) if below else _factors(above)
        return _Set(box, Binding.PRODUCT)

    def _place(self, factor: Any) -> int:
        """Compartments come last and in the model's order, as in `(1 - v)βSI`."""
        if factor.data == "comprehension":
            return len(self._compartments)
        while factor.data in ("power", "coordinate"):
            factor = factor.children[factor.data == "coordinate"]
        return self._compartments.get(factor.children[0], -1) if factor.data == "reference" else -1

    def _power(self, base: Any, exponent: Any) -> _Set:
        is_pasted = isinstance(exponent, Token)
        above = number(int(ascii_name(exponent).replace("−", "-"))) if is_pasted else self._set(exponent).box
        raised = self._set(base).at_least(Binding.ATOM)
        if isinstance(raised, Scripted) and raised.above is None:
            return _Set(Scripted(raised.base, raised.below, above), Binding.POWER)
        return _Set(
            Scripted(Fenced(raised) if isinstance(raised, Scripted) else raised, None, above), Binding.POWER
        )

    def _call(self, function: str, arguments: list[_Set]) -> _Set:
        inside = joined(",", (argument.box for argument in arguments))
        if function in _BRACKETS:
            return _Set(Fenced(inside, *_BRACKETS[function]), Binding.POWER)
        is_short = inside.width < _WIDEST_EXPONENT and not boxes.is_tall(inside)
        if function == "exp" and is_short and "e" not in self.model.declarations:
            return _Set(Scripted(Atom("word", "e"), above=inside), Binding.POWER)
        return _Set(row(Atom("word", function), Fenced(inside)), Binding.POWER)

    def _comprehension(self, function: Token, body: Any, *generators: Any) -> _Set:
        ranges: list[Box] = []
        for index, dimension, condition in (generator.children for generator in generators):
            ranges.append(row(self.names(ascii_name(index)), "∈", Atom("word", str(dimension))))
            ranges += [self._set(condition).box] if condition else []
        operator = Atom("sign", "∑") if function == "sum" else Atom("word", str(function))
        box = row(Scripted(operator, joined(",", ranges)), self._set(body).at_least(Binding.PRODUCT))
        return _Set(box, Binding.PRODUCT)

    def _array(self, parts: list[Any]) -> _Set:
        rows: list[list[Any]] = [part.children if part.data == "array" else [] for part in parts]
        if all(rows) and len(set(map(len, rows))) == 1:
            return _Set(Grid(tuple(tuple(self._set(cell).box for cell in cells) for cells in rows)))
        return _Set(Fenced(joined(",", (self._set(part).box for part in parts))))

    def _conditional(self, node: Any) -> _Set:
        cases = []
        while node.data == "conditional":
            condition, value, node = node.children
            cases.append(
                (self._set(value).at_least(Binding.SUM), self._word(Message("if")), self._set(condition).box)
            )
        otherwise = self._set(node).box, self._word(Message("otherwise"))
        if self._one_line:
            return _Set(joined(",", [*(row(*case) for case in cases), row(*otherwise)]), Binding.CONDITIONAL)
        lines = [(value, row(word, condition)) for value, word, condition in cases]
        return _Set(Grid((*lines, otherwise), "cases"), Binding.CONDITIONAL)


def _factors(factors: list[_Set]) -> Box:
    """Side by side, with a dot only where a word or a number would run into its neighbour."""
    if len(factors) == 1:
        return factors[0].box
    items: list[Box] = []
    for k, factor in enumerate(factors, 1):
        box = factor.at_least(Binding.PRODUCT)
        if k < len(factors) and any(boxes.is_sign(part, "∑") for part in boxes.walk(box)):
            box = factor.at_least(Binding.POWER)
        items += [_between(items[-1], box), box] if items else [box]
    return row(*items)


def _between(left: Box, right: Box) -> Atom:
    first = right
    while isinstance(first, boxes.Row | Scripted):
        first = boxes.children(first)[0]
    if isinstance(first, Fraction) or (isinstance(first, Atom) and first.kind == "number"):
        return Atom("sign", "·")
    if _is_word(left) or _is_word(right):
        return Atom("sign", "·")
    return GAP if isinstance(first, Atom) and first.kind == "word" else TIMES


def _is_word(box: Box) -> bool:
    base = box.base if isinstance(box, Scripted) else box
    return isinstance(base, Atom) and base.kind == "word" and len(base.text) > 1
