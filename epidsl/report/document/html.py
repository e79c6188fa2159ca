"""A document as HTML that needs no script and no other file."""

import base64
from collections.abc import Iterable
from html import escape
from pathlib import Path
from string import Template

from epidsl.report.document.blocks import (
    Block,
    Document,
    Equations,
    Heading,
    Line,
    Paragraph,
    Picture,
    Statement,
    Table,
)
from epidsl.report.figures.saving import figure_bytes
from epidsl.report.translation import Language
from epidsl.report.typeset.mathml import continued_mathml, mathml
from epidsl.report.typeset.prose import Prose

_TEMPLATES = Path(__file__).with_name("templates")
_PIXELS_AN_INCH = 108


def html_page(document: Document) -> str:
    writer = _Writer(document.language)
    body = writer.blocks(document.blocks)
    return Template(_template("page.html")).substitute(
        language=document.language.code,
        title=_text(document.title),
        subtitle=_text(document.subtitle),
        style=_template("blocks.css"),
        contents="".join(writer.contents),
        body=body,
    )


def html_fragment(blocks: Iterable[Block], language: Language) -> str:
    """For a notebook, whose MathJax must not take a spec's dollar signs for formulas."""
    body = _Writer(language).blocks(blocks)
    style, classes = _template("blocks.css"), "epidsl tex2jax_ignore mathjax_ignore"
    return f'<style>{style}</style>\n<div class="{classes}">\n{body}\n</div>'


def _template(name: str) -> str:
    return (_TEMPLATES / name).read_text(encoding="utf-8")


def _text(text: str) -> str:
    return escape("".join(character if character.isprintable() else " " for character in text))


def _prose(runs: Prose) -> str:
    return "".join(_text(run) if isinstance(run, str) else mathml(run) for run in runs)


def _line(line: Line) -> str:
    left = "" if line.left is None else mathml(line.left, display=True)
    starts_with_sign = line.left is not None or line.is_continued
    right = continued_mathml(line.right) if starts_with_sign else mathml(line.right, display=True)
    return f'<div class="left">{left}</div><div class="right{" continued" * line.is_continued}">{right}</div>'


def _table(table: Table) -> str:
    def cells(tag: str, contents: Iterable[Prose]) -> str:
        pairs = zip(table.columns, contents, strict=True)
        return "<tr>" + "".join(f'<{tag} class="{kind}">{_prose(x)}</{tag}>' for kind, x in pairs) + "</tr>"

    head, rows = cells("th", table.header), "\n".join(cells("td", line) for line in table.rows)
    return f'<div class="table"><table><thead>{head}</thead><tbody>\n{rows}\n</tbody></table></div>'


class _Writer:
    def __init__(self, language: Language) -> None:
        self.contents: list[str] = []
        self._language, self._figures = language, 0

    def blocks(self, blocks: Iterable[Block]) -> str:
        return "\n".join(map(self._block, blocks))

    def _block(self, block: Block) -> str:
        match block:
            case Heading(text, 1):
                anchor = f"section-{len(self.contents) + 1}"
                self.contents.append(f'<li><a href="#{anchor}">{_prose(text)}</a></li>')
                return f'<h2 id="{anchor}">{_prose(text)}</h2>'
            case Heading(text):
                return f"<h3>{_prose(text)}</h3>"
            case Paragraph(text):
                return f"<p>{_prose(text)}</p>"
            case Equations(lines):
                return '<div class="equations">' + "\n".join(map(_line, lines)) + "</div>"
            case Table():
                return _table(block)
            case Picture():
                return self._picture(block)
            case Statement(title, verdict, word, body):
                head = f'<h4>{_text(title)} <span class="verdict">{_text(word)}</span></h4>'
                return f'<section class="statement {verdict}">{head}\n{self.blocks(body)}</section>'

    def _picture(self, picture: Picture) -> str:
        self._figures += 1
        name = _text(f"{self._language('Figure')} {self._figures}")
        source = base64.b64encode(figure_bytes(picture.figure, "svg")).decode()
        width = round(picture.figure.get_figwidth() * _PIXELS_AN_INCH)
        image = f'<img alt="{name}" width="{width}" src="data:image/svg+xml;base64,{source}">'
        return f"<figure>{image}\n<figcaption><b>{name}.</b> {_prose(picture.caption)}</figcaption></figure>"
