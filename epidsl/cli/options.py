"""The arguments that several commands share."""

import json
from pathlib import Path
from typing import Annotated

import typer

File = Annotated[Path, typer.Argument(metavar="FILE", help="The model.", show_default=False)]
Scenario = Annotated[str, typer.Option("--scenario", metavar="NAME", help="Use this scenario's values.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Override a parameter or an initial value. Repeatable."),
]
Json = Annotated[bool, typer.Option("--json", help="Write JSON, for programs.")]
Budget = Annotated[
    float,
    typer.Option("--budget", metavar="SECONDS", min=0, help="The time that the algebra may take in all."),
]


def confirm_written(path: Path, as_json: bool) -> None:
    """What `--json` means to a command whose result is a file."""
    if as_json:
        print(json.dumps({"output": str(path)}))
