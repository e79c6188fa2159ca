"""`epidsl explain`."""

from typing import Annotated

import typer

from epidsl.errors import InputError


def command(
    code: Annotated[
        str | None, typer.Argument(metavar="[CODE]", help="Such as E201. Without it, all are listed.")
    ] = None,
) -> None:
    """Explain a diagnostic, with an example and its remedy."""
    from epidsl.language.explanations import explanations

    known = explanations()
    if code is None:
        print("\n".join(f"{entry.code}  {entry.title}" for entry in known.values()))
    elif entry := known.get(code.strip().rstrip(":").upper()):
        print(entry.plain_text())
    else:
        raise InputError(f"there is no diagnostic {code!r}; `epidsl explain` lists them")
