"""An SBML file as a libSBML document that has nothing which epidsl would have to leave out."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.parsers import expat

from epidsl.errors import InputError
from epidsl.files.text import decode, read_bytes
from epidsl.formats.sbml.library import libsbml

_MOST_BYTES = 20_000_000
_DEEPEST = 200
_WIDEST_FORMULA = 5_000
_DECLARATION = re.compile(r"\s*<\?xml[^>]*\?>")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/version\d")
_DRAWING_PACKAGES = ("layout", "render", "groups")
_ABOUT_NOTES = re.compile(r"notes|annotation|xhtml|sboterm|metaid|\bunit", re.IGNORECASE)


class Refusal(Exception):
    """Something that cannot be imported, and the SBML element that has it."""

    def __init__(self, cause: str, element: Any = None) -> None:
        super().__init__(cause)
        self.line = element.getLine() if element is not None else 0
        self.subject = "" if element is None else described(element)

    def error(self, path: Path) -> InputError:
        place = f"{path}:{self.line}" if self.line else str(path)
        return InputError(": ".join(filter(None, (place, self.subject, str(self)))))


def described(element: Any) -> str:
    """Such as `reaction infection`."""
    kind = re.sub(r"[A-Z]", lambda capital: f" {capital[0].lower()}", element.getElementName())
    return f"{kind} {element.getId()}".strip()


def read_document(path: Path) -> Any:
    text = decode(read_bytes(path, _MOST_BYTES), str(path))
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    _check_xml(text, path)
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    if document.getLevel() == 1:
        raise Refusal("SBML Level 1 is not supported; convert the file to Level 2 or 3")
    for error in map(document.getError, range(document.getNumErrors())):
        if (error.isError() or error.isFatal()) and not _is_cosmetic(error):
            detail = " ".join(error.getMessage().strip().split("\n")[-1].split())
            raise InputError(
                f"{path}:{error.getLine()}: invalid SBML: {error.getShortMessage()}. {detail:.300}"
            )
    if document.getModel() is None:
        raise Refusal("this SBML file has no model")
    for refusal in _unsupported(document.getModel()):
        raise refusal
    return document


def _is_cosmetic(error: Any) -> bool:
    """Many published files have faults in their notes and diagrams, which say nothing of the dynamics."""
    about_drawing = re.search(rf"(?i)package '?({'|'.join(_DRAWING_PACKAGES)})", error.getMessage())
    is_drawing = error.getPackage() in _DRAWING_PACKAGES or about_drawing is not None
    return is_drawing or _ABOUT_NOTES.search(error.getShortMessage()) is not None


def _check_xml(text: str, path: Path) -> None:
    """libSBML recurses once for each level and each term, and skips the packages that it does not know."""
    parser = expat.ParserCreate(namespace_separator=" ")
    children = [0]

    def refuse(cause: str) -> InputError:
        return InputError(f"{path}:{parser.CurrentLineNumber}: {cause}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        if len(children) == 1 and not tag.endswith(" sbml"):
            raise refuse(f"this is not SBML: it opens with <{tag.rpartition(' ')[2]}>")
        for name in (tag, *attributes):
            package = _PACKAGE.match(name)
            is_declaration = name.endswith(" required") and attributes.get(name) in ("false", "0")
            if package and package[1] not in _DRAWING_PACKAGES and not is_declaration:
                raise refuse(f"the SBML package {package[1]} is not supported")
        children[-1] += "MathML" in tag
        if len(children) > _DEEPEST or sum(children) > _WIDEST_FORMULA:
            raise refuse(
                f"the limit is {_DEEPEST} levels of elements, and {_WIDEST_FORMULA:,} terms in a formula"
            )
        children.append(0)

    def entity(*_: object) -> None:
        raise refuse("XML entity declarations are not supported")

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: children.pop()
    parser.EntityDeclHandler = entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.errors.messages[error.code]
        raise InputError(
            f"{path}:{error.lineno}:{error.offset + 1}: this is not valid XML: {cause}"
        ) from None


def _unsupported(model: Any) -> Iterator[Refusal]:
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            yield Refusal("algebraic rules are not supported", rule)
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield Refusal("fast reactions are not supported", reaction)
        if not reaction.isSetKineticLaw() or not reaction.getKineticLaw().isSetMath():
            yield Refusal("it has no kinetic law, so its rate is unknown", reaction)
