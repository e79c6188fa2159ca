"""`epidsl convert`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from epidsl.cli import options
from epidsl.errors import InputError


def command(
    source: Annotated[Path, typer.Argument(metavar="IN", help="An .epi or SBML file.", show_default=False)],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="The file to write.", show_default=False)],
    scenario: options.Scenario = "default",
    settings: options.Settings = None,
    as_json: options.Json = False,
) -> None:
    """Convert between SBML (.xml) and .epi."""
    from epidsl.cli.loading import load_model
    from epidsl.files.atomic import write_text
    from epidsl.formats.load import SBML_SUFFIXES
    from epidsl.language.model_text import model_text

    from_sbml, to_sbml = (path.suffix.lower() in SBML_SUFFIXES for path in (source, target))
    if from_sbml == to_sbml or not (to_sbml or target.suffix.lower() == ".epi"):
        raise InputError(f"cannot convert {source} to {target}: one must end in .xml and the other in .epi")
    model = load_model(source, scenario, settings)
    if from_sbml:
        write_text(target, model_text(model) if settings else model.source.text)
    else:
        from epidsl.formats.sbml.exporter import left_out, sbml_text

        write_text(target, sbml_text(model))
        if missing := left_out(model):
            print(f"warning: SBML has no place for the model's {', '.join(missing)}", file=sys.stderr)
    options.confirm_written(target, as_json)
