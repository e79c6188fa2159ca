"""`epidsl explain`."""

import json
from typing import Annotated

import typer

from epidsl.cli.options import Json
from epidsl.errors import InputError


def command(
    code: Annotated[
        str | None, typer.Argument(metavar="[CODE]", help="Such as E201. Without it, all are listed.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Explain a diagnostic, with an example and its remedy."""
    from epidsl.language.explanations import explanations

    chosen = list(explanations().values())
    if code is not None:
        chosen = [entry for entry in chosen if entry.code == code.strip().rstrip(":").upper()]
    if not chosen:
        raise InputError(f"there is no diagnostic {code!r}; `epidsl explain` lists them")
    if as_json:
        entries = [{"code": entry.code, "title": entry.title, "text": entry.text} for entry in chosen]
        print(json.dumps({"diagnostics": entries}, indent=2))
    else:
        print(chosen[0].plain_text() if code else "\n".join(f"{e.code}  {e.title}" for e in chosen))
