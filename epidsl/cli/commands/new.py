"""`epidsl new`."""

import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from epidsl.cli.options import Json, confirm_written
from epidsl.errors import InputError, unknown_name
from epidsl.files.atomic import write_text
from epidsl.files.bundled import bundled

_SPECS = {path.stem: path for path in sorted(bundled("specs").glob("*.epi"))}


def command(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="The model's name; writes NAME.epi.", show_default=False)
    ],
    spec: Annotated[str, typer.Option("--from", metavar="SPEC", help=f"One of {', '.join(_SPECS)}.")] = "sir",
    as_json: Json = False,
) -> None:
    """Start a model from a bundled spec."""
    from epidsl.language.syntax import as_name

    stem = spec.removesuffix(".epi")
    if stem not in _SPECS:
        raise unknown_name("bundled spec", spec, _SPECS)
    path = Path(name if name.endswith(".epi") else f"{name}.epi")
    if path.name == ".epi":
        raise InputError("the new model needs a name, as in: epidsl new flu")
    if path.exists():
        raise InputError(f"{path} already exists; choose another name")
    text = _SPECS[stem].read_text(encoding="utf-8")
    write_text(path, re.sub(r"(?m)^model \w+", f"model {as_name(path.stem)}", text, count=1))
    print(f"Wrote {path}. Next: epidsl analyze {path}", file=sys.stderr)
    confirm_written(path, as_json)
