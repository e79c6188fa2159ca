"""`epidsl check`."""

import typer

from epidsl.analysis import DEFAULT_BUDGET
from epidsl.cli.loading import split_settings
from epidsl.cli.options import Budget, File, Json, Scenario, Settings
from epidsl.model.diagnostics import SpecError


def command(
    file: File,
    scenario: Scenario = "default",
    settings: Settings = None,
    budget: Budget = DEFAULT_BUDGET,
    as_json: Json = False,
) -> None:
    """Look for faults in a model, and give each of its claims a verdict."""
    from epidsl.analysis.verdicts.claims import check_claims
    from epidsl.formats.load import load
    from epidsl.language.lint import lint
    from epidsl.language.settings import configure
    from epidsl.report.json_output import check_json, dumps
    from epidsl.report.verdict_text import claims_text

    try:
        model = load(file)
    except SpecError as error:
        if as_json:
            typer.echo(dumps(check_json(error.diagnostics, ())))
        raise
    overrides = split_settings(settings)
    chosen = configure(model, scenario, overrides)
    diagnostics = sorted((*model.warnings, *lint(chosen)), key=lambda d: (d.span.line, d.span.column))
    for diagnostic in diagnostics:
        typer.echo(diagnostic.render(model.source) + "\n", err=True)

    claims = check_claims(model, budget, lambda name: configure(model, name or scenario, overrides))
    if as_json:
        typer.echo(dumps(check_json(diagnostics, claims)))
    else:
        warnings = f"{len(diagnostics) or 'no'} warning{'s' * (len(diagnostics) != 1)}"
        typer.echo(
            claims_text(claims) if claims else f"{file}: no errors, {warnings}, and no claims to check"
        )
    if any(claim.verdict == "refuted" for claim in claims):
        raise typer.Exit(1)
