"""`epidsl compile`."""

from pathlib import Path
from typing import Annotated

import typer

from epidsl.cli.loading import load_model
from epidsl.cli.options import Json, Scenario, Settings
from epidsl.errors import InputError


def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The models.", show_default=False)],
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FOLDER", help="Where to write the modules.")
    ] = Path("generated"),
    build: Annotated[
        bool,
        typer.Option("--compile/--no-compile", help="With --no-compile the module runs on Python and SciPy."),
    ] = True,
    scenario: Scenario = "default",
    settings: Settings = None,
    as_json: Json = False,
) -> None:
    """Write and build an importable module for each model."""
    import json

    from epidsl.codegen.export import build_beside, export, module_name
    from epidsl.codegen.generate import generate
    from epidsl.model.model import Model

    models: dict[str, Model] = {}
    for file in files:
        model = load_model(file, scenario, settings)
        name = module_name(model.name)
        # Some file systems do not tell capitals from small letters.
        if name.lower() in map(str.lower, models):
            raise InputError(f"{file} and an earlier file would both be the module {name}; rename one model")
        models[name] = model

    written = []
    for name, model in models.items():
        sources, folder = generate(model), output / name
        export(sources, folder, build)
        compiled = build and build_beside(sources, folder)
        written.append({"model": model.name, "module": name, "path": str(folder), "compiled": compiled})
        if not as_json:
            print(f"{'built' if compiled else 'wrote'} {folder}", flush=True)
    if as_json:
        print(json.dumps({"modules": written}, indent=2))
