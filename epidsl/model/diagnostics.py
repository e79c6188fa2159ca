"""What is wrong with a spec, and where."""

from dataclasses import dataclass
from typing import Literal

from epidsl.errors import InputError


@dataclass(frozen=True)
class Span:
    """A stretch of one line. Lines and columns count characters from 1."""

    line: int = 1
    column: int = 1
    length: int = 1


@dataclass(frozen=True)
class Source:
    name: str = "<text>"
    text: str = ""


@dataclass(frozen=True)
class Diagnostic:
    code: str
    severity: Literal["error", "warning"]
    span: Span
    message: str
    hint: str = ""

    def render(self, source: Source) -> str:
        """The place, the cause, the source line with a caret under it, and the hint."""
        span = self.span
        lines = [f"{source.name}:{span.line}:{span.column}: {self.severity} {self.code}: {self.message}"]
        source_lines = source.text.split("\n")
        if source.text and span.line <= len(source_lines):
            lines += _excerpt(source_lines[span.line - 1], span)
        if self.hint:
            lines.append(f"  hint: {self.hint}")
        return "\n".join(lines)


_EXCERPT_WIDTH = 120


def _excerpt(line: str, span: Span) -> list[str]:
    start = max(0, span.column - 1 - _EXCERPT_WIDTH // 2) if len(line) > _EXCERPT_WIDTH else 0
    shown = "".join(c if c.isprintable() else " " for c in line[start : start + _EXCERPT_WIDTH])
    offset = span.column - 1 - start
    carets = "^" * max(1, min(span.length, len(shown) - offset))
    number = str(span.line)
    return [f"  {number} | {shown.rstrip()}", f"  {' ' * len(number)} | {' ' * offset}{carets}"]


class SpecError(InputError):
    """A spec with errors. `diagnostics` holds all that were found."""

    def __init__(self, diagnostics: tuple[Diagnostic, ...], source: Source) -> None:
        super().__init__(diagnostics, source)
        self.diagnostics = diagnostics
        self.source = source

    def __str__(self) -> str:
        return "\n\n".join(diagnostic.render(self.source) for diagnostic in self.diagnostics)
