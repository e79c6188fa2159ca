"""The diagnostics' codes, and how the passes report them. `explanations.toml` says what each means."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import StrEnum

from epidsl.errors import closest
from epidsl.model.diagnostics import Diagnostic, Source, Span, SpecError

_MOST_ERRORS = 50


class Code(StrEnum):
    SYNTAX = "E101"
    CHARACTER = "E102"
    BRACKET = "E103"
    MISSING_OPERATOR = "E104"
    DECIMAL_COMMA = "E105"
    RESERVED_WORD = "E106"
    NO_SECTION = "E107"
    LIMIT = "E108"

    UNKNOWN_NAME = "E201"
    DUPLICATE = "E202"
    CYCLE = "E203"
    NOT_A_FUNCTION = "E204"
    ARGUMENTS = "E205"
    NOT_CONSTANT = "E206"
    WRONG_KIND = "E207"
    WRONG_TYPE = "E208"

    UNDEFINED_VALUE = "E301"
    OUTSIDE_DOMAIN = "E302"
    EMPTY_RANGE = "E303"
    MISSING_VALUE = "E304"
    DATA_FILE = "E305"

    NO_COMPARTMENTS = "E401"
    FLOW = "E402"
    FLOW_AND_EQUATION = "E403"
    CLAIM = "E404"

    SUBSCRIPT_COUNT = "E501"
    UNKNOWN_SUBSCRIPT = "E502"
    INDEX_DIMENSION = "E503"
    OUT_OF_RANGE = "E504"
    SHAPE = "E505"

    UNEQUAL_TRANSFER = "W101"
    OUTFLOW_AT_ZERO = "W102"
    UNUSED = "W103"
    HIDDEN_R0 = "W104"
    SKIPPED_ELEMENTS = "W105"
    EXACT_TRIGGER = "W106"
    NEGATIVE_START = "W107"
    SQUARED_SOURCE = "W108"


def diagnostic(code: Code, span: Span, message: str, hint: str = "") -> Diagnostic:
    return Diagnostic(code.value, "warning" if code.startswith("W") else "error", span, message, hint)


def suggestion(name: str, known: Iterable[str], otherwise: str = "") -> str:
    match = closest(name, known)
    return f"did you mean {match}?" if match else otherwise


def in_order(diagnostics: Iterable[Diagnostic]) -> tuple[Diagnostic, ...]:
    return tuple(sorted(dict.fromkeys(diagnostics), key=lambda found: (found.span.line, found.span.column)))


class Mistake(Exception):
    """Abandons the statement being read."""

    def __init__(self, code: Code, span: Span, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.diagnostic = diagnostic(code, span, message, hint)


class AlreadyReported(Exception):
    """Abandons a statement that depends on one with a mistake."""


class Reporter:
    """Collects diagnostics, so that one run shows all of a file's mistakes."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._errors: list[Diagnostic] = []
        self._warnings: list[Diagnostic] = []

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return in_order(self._warnings)

    def report(self, code: Code, span: Span, message: str, hint: str = "") -> None:
        self.add(diagnostic(code, span, message, hint))

    @contextmanager
    def statement(self) -> Iterator[None]:
        try:
            yield
        except Mistake as mistake:
            self.add(mistake.diagnostic)
        except AlreadyReported:
            pass

    def stop_on_errors(self) -> None:
        if self._errors:
            raise SpecError(in_order(self._errors), self.source) from None

    def add(self, found: Diagnostic) -> None:
        (self._errors if found.severity == "error" else self._warnings).append(found)
        if len(self._errors) >= _MOST_ERRORS:
            self.stop_on_errors()
