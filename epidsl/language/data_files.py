"""The files that a spec names: `file(...)` for an array, `interpolate(...)` for a rate."""

from pathlib import Path

import numpy as np
from sympy import Expr

from epidsl.language.codes import Code, Mistake
from epidsl.language.namespace import Namespace
from epidsl.language.syntax import Node, span_of, string_in
from epidsl.model.model import Loop, Numbers


def array_from_file(call: Node, loops: tuple[Loop, ...], namespace: Namespace) -> Numbers:
    name = string_in(call.children[1].children[0])
    path = namespace.folder / Path(name)
    namespace.data_files.append(path)
    return Numbers(np.loadtxt(path, delimiter=",").tobytes(), name)


def interpolated(call: Node, namespace: Namespace) -> Expr:
    raise Mistake(Code.DATA_FILE, span_of(call), "tables cannot be read yet")


def read_tables(document: object, namespace: Namespace) -> None:
    return
