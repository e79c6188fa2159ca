"""A Model as the files of a module."""

import functools
import json
from typing import Any

import jinja2

from epidsl.codegen.description import description_of
from epidsl.codegen.formulas import Formulas
from epidsl.codegen.listing import listing_of
from epidsl.codegen.routines import routines_of
from epidsl.model.model import Model
from epidsl.runtime.sources import CYTHON, FORMAT, MARK, PYTHON, Sources, checksum


def generate(model: Model) -> Sources:
    listing, formulas = listing_of(routines_of(model)), Formulas()
    description = description_of(model, listing, formulas)
    code = {
        CYTHON: render(CYTHON, listing=listing),
        PYTHON: render(PYTHON, listing=listing, formulas=formulas.numbered),
    }
    checksums = {name: checksum(text) for name, text in code.items()}
    described = {"comment": MARK, "format": FORMAT, **description, "checksums": checksums}
    return Sources(_json(described), code[CYTHON], code[PYTHON])


def render(file_name: str, **context: Any) -> str:
    return _templates().get_template(f"{file_name}.j2").render(mark=MARK, **context)


@functools.cache
def _templates() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def _json(described: dict[str, Any]) -> str:
    """One line for each entry of each part, which is easy to read and to compare."""

    def part(value: Any) -> str:
        if value and isinstance(value, dict):
            entries = (f"{json.dumps(key)}: {json.dumps(entry)}" for key, entry in value.items())
            return "{\n    " + ",\n    ".join(entries) + "\n  }"
        if value and isinstance(value, list):
            return "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
        return json.dumps(value)

    return "{\n" + ",\n".join(f'  "{key}": {part(value)}' for key, value in described.items()) + "\n}\n"
