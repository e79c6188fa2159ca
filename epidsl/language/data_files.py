"""The tables that a spec names: `file(...)` for an array, `interpolate(...)` for a rate."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from sympy import Expr

from epidsl.errors import InputError
from epidsl.files.tables.arrays import read_array
from epidsl.files.tables.conventions import Ambiguous, Conventions
from epidsl.files.tables.labels import Axis
from epidsl.files.tables.series import read_series
from epidsl.files.tables.units import time_scale
from epidsl.language.codes import Code, Mistake, suggestion
from epidsl.language.namespace import Namespace
from epidsl.language.parser import Document
from epidsl.language.syntax import Node, span_of, string_in
from epidsl.model.expressions import TIME, Interpolated
from epidsl.model.model import Loop, Numbers, Table

_FORMS = {"file": ['"contacts.csv"'], "interpolate": ['"rates.csv"', '"column"']}
_OPTIONS = {
    "file": ("decimal", "sheet", "column", "labels"),
    "interpolate": ("decimal", "sheet", "dates", "time"),
}


def array_from_file(call: Node, loops: tuple[Loop, ...], namespace: Namespace) -> Numbers:
    (name,), options = _arguments(call)
    axes = [Axis(loop.dimension.name, loop.dimension.elements[loop.start : loop.stop]) for loop in loops]
    with _reading(call, name, namespace) as path:
        return Numbers(read_array(path, axes, Conventions(**options)).tobytes(), name)


def read_tables(document: Document, namespace: Namespace) -> None:
    """Number the tables by name, so that their order does not depend on where they are used."""
    for section in document.sections["time"][:1]:
        namespace.time_unit = string_in(section.header.children[-1])
    entries = (entry for keyword in list(document.sections) for entry in document.entries(keyword))
    calls = [call for entry in entries for call in entry.all_of("call") if call.children[0] == "interpolate"]
    for call in sorted(calls, key=str):
        with namespace.reporter.statement():
            interpolated(call, namespace)


def interpolated(call: Node, namespace: Namespace) -> Expr:
    (name, column), options = _arguments(call)
    key = (name, column, *sorted(f"{option}={value}" for option, value in options.items()))
    if key not in namespace.table_numbers:
        with _reading(call, name, namespace) as path:
            series = read_series(path, [column], Conventions(**options))
            known = ~np.isnan(series.values[column])
            if not known.any():
                raise InputError(f"the column {column} of {path} is blank")
            scaled = series.times * time_scale(series, namespace.time_unit)
        times, values = (tuple(array[known].tolist()) for array in (scaled, series.values[column]))
        namespace.table_numbers[key] = len(namespace.tables)
        namespace.tables.append(Table(name, column, times, values))
    return Interpolated(namespace.table_numbers[key], TIME)


def _arguments(call: Node) -> tuple[Sequence[str], dict[str, str]]:
    """The required strings, and the `"option=value"` strings after them."""
    function, *arguments = call.children
    form = _FORMS[function]
    if len(arguments) < len(form) or any(argument.data != "text" for argument in arguments):
        hint = f"write {function}({', '.join(form)})"
        raise Mistake(Code.ARGUMENTS, span_of(call), f"{function} takes names in quotes", hint)
    options = {}
    for argument in arguments[len(form) :]:
        option, _, value = (part.strip() for part in string_in(argument.children[0]).partition("="))
        if option not in _OPTIONS[function] or not value:
            known = ", ".join(f'"{name}=..."' for name in _OPTIONS[function])
            hint = suggestion(
                option, [f"{name}=..." for name in _OPTIONS[function]], f"the options are {known}"
            )
            raise Mistake(Code.ARGUMENTS, span_of(argument), f"this is not an option of {function}", hint)
        options[option] = value
    return [string_in(argument.children[0]) for argument in arguments[: len(form)]], options


@contextmanager
def _reading(call: Node, name: str, namespace: Namespace) -> Iterator[Path]:
    path = namespace.folder / name.replace("\\", "/")
    try:
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path} is not an ordinary file")  # a pipe or a terminal would never answer
        yield path
    except Ambiguous as doubt:
        choices = " or ".join(f'"{doubt.option}={choice}"' for choice in doubt.choices)
        raise Mistake(Code.DATA_FILE, span_of(call), doubt.cause, f"add the argument {choices}") from None
    except (InputError, OSError) as error:
        hint = "" if isinstance(error, OSError) or path.exists() else "a table is looked for beside the spec"
        raise Mistake(Code.DATA_FILE, span_of(call), str(error), hint) from None
    namespace.data_files.append(path)
