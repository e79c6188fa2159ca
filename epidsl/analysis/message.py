"""A sentence with holes, so that a report can translate its words and typeset its formulas."""

from collections.abc import Callable
from typing import Any

from sympy import Basic

from epidsl.language.expression_text import expression_text


class Message:
    """`template` is a literal in `str.format` style. `str()` gives plain English with ASCII names.

    An argument is a SymPy expression, a number, text to keep as it is, a Message, or a tuple of these.
    """

    def __init__(self, template: str, /, **arguments: Any) -> None:
        self.template = template
        self.arguments = arguments

    def text(
        self, formula: Callable[[Basic], str] = expression_text, words: Callable[[str], str] = str
    ) -> str:
        def show(argument: Any) -> str:
            if isinstance(argument, Message):
                return argument.text(formula, words)
            if isinstance(argument, tuple):
                separator = "; " if any(isinstance(item, Message) for item in argument) else ", "
                return separator.join(map(show, argument))
            if isinstance(argument, Basic):
                return formula(argument)
            return f"{argument:.6g}" if isinstance(argument, float) else str(argument)

        return words(self.template).format(
            **{name: show(argument) for name, argument in self.arguments.items()}
        )

    def __str__(self) -> str:
        return self.text()

    def __repr__(self) -> str:
        return repr(self.text())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))
