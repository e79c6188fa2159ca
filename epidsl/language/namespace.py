"""What a spec's names stand for, while it is being resolved."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from lark import Token

from epidsl.language.codes import AlreadyReported, Code, Mistake, Reporter, suggestion
from epidsl.language.syntax import name_in, span_of
from epidsl.model.diagnostics import Span
from epidsl.model.expressions import TIME, Interpolated
from epidsl.model.model import Compartment, Dimension, Model, Parameter, Table

Kind = Literal["compartment", "parameter", "let"]


@dataclass
class Entry:
    """A declared name. `dimensions` is None until its declaration has been understood."""

    kind: Kind
    span: Span
    dimensions: tuple[Dimension, ...] | None = None
    changes_with: set[str] = field(default_factory=set)
    """The compartments, and `t`, that it is or that it reads."""


@dataclass
class Namespace:
    reporter: Reporter
    folder: Path = Path()
    """Where the files that the spec names are looked for."""
    unread: set[str] = field(default_factory=set)
    entries: dict[str, Entry] = field(default_factory=dict)
    dimensions: dict[str, Dimension] = field(default_factory=dict)
    tables: list[Table] = field(default_factory=list)
    table_numbers: dict[tuple[str, ...], int] = field(default_factory=dict)
    data_files: list[Path] = field(default_factory=list)
    time_unit: str = ""

    def declares(self, name: str) -> bool:
        return name in self.entries or name in self.dimensions

    def entry(self, token: Token) -> Entry:
        name = name_in(token)
        if name not in self.entries:
            raise self.unknown(token)
        return self.entries[name]

    def dimension(self, token: Token) -> Dimension:
        name = name_in(token)
        if name in self.dimensions:
            return self.dimensions[name]
        if name in self.unread:
            raise AlreadyReported
        hint = suggestion(name, self.dimensions, f"declare it: index {name} = first, second")
        raise Mistake(Code.UNKNOWN_NAME, span_of(token), f"there is no dimension {token}", hint)

    def unknown(self, token: Token) -> Exception:
        name, span = name_in(token), span_of(token)
        if name in self.dimensions:
            hint = f"it goes in a subscript, or in sum(... for j in {name})"
            return Mistake(Code.WRONG_KIND, span, f"{token} is a dimension, not a value", hint)
        if name == "t":
            return Mistake(Code.WRONG_KIND, span, "t is the time", "name a compartment or a parameter here")
        if name in self.unread:
            return AlreadyReported()
        return Mistake(Code.UNKNOWN_NAME, span, f"{token} is not declared", self._hint_for(name))

    def _hint_for(self, name: str) -> str:
        if name.lower() not in map(str.lower, self.entries) and (factors := self._factors(name)):
            return f"did you mean {'*'.join(factors)}?"
        compartments = [other for other, entry in self.entries.items() if entry.kind == "compartment"]
        if name == "N" and 1 < len(compartments) <= 12 and not self.dimensions:
            return f"for the total population, write let N = {' + '.join(compartments)}"
        if name == "e":
            return "the exponential function is exp(x)"
        return suggestion(name, self.entries, "declare it under compartments or parameters, or with let")

    def _factors(self, name: str) -> list[str]:
        """The declared names that `name` runs together, as in `betaSI`."""
        splits: dict[int, list[str]] = {0: []}
        for end in range(1, len(name) + 1):
            start = next((start for start in splits if name[start:end] in self.entries), None)
            if start is not None:
                splits[end] = [*splits[start], name[start:end]]
        factors = splits.get(len(name), [])
        return factors if len(set(factors)) == len(factors) else []


def namespace_of(model: Model, reporter: Reporter) -> Namespace:
    """The names of a finished model, for text that is given later."""
    dimensions = {dimension.name: dimension for dimension in model.dimensions}
    namespace = Namespace(reporter, dimensions=dimensions, tables=list(model.tables))
    namespace.table_numbers = {(table.file, table.column): k for k, table in enumerate(model.tables)}
    for name, declared in model.declarations.items():
        entry = Entry("parameter", declared.span, tuple(loop.dimension for loop in declared.loops))
        if isinstance(declared, Compartment):
            entry.kind, entry.changes_with = "compartment", {name}
        elif not isinstance(declared, Parameter):
            entry.kind = "let"
            for read in declared.value.free_symbols - {loop.index for loop in declared.loops} - {TIME}:
                entry.changes_with |= namespace.entries[read.name].changes_with
            if declared.value.has(TIME, Interpolated):
                entry.changes_with.add("t")
        namespace.entries[name] = entry
    return namespace
