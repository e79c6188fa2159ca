"""Damaged specs give a model or a diagnostic, and nothing else."""

import random
import re
from pathlib import Path

import pytest

from epidsl import SpecError, loads
from epidsl.files.bundled import bundled
from epidsl.language.lint import lint
from epidsl.language.model_text import model_text
from epidsl.language.syntax import RESERVED

SEEDS = [Path(__file__).with_name("stratified.epi")] * 3 + [
    bundled("specs") / f"{name}.epi" for name in ("sir", "hopf", "age_groups", "pulse_vaccination")
]
SIGNS = "( ) [ ] , . .. : @ -> => = == ~ < ^ ** ² ⁻¹ - / ' \" # é ½ ∞ _ \n \x00"
WORDS = (
    "0 1 9 1e308 1e-400 0.5 inf pi R0 dfe sum file interpolate log sqrt mod min tan abs at every when a j β"
)
STRANGERS = [*sorted(RESERVED), *SIGNS.split(" "), *WORDS.split()]


def damaged(text, rng):
    pieces = re.findall(r'"[^"\n]*"|[\w.]+|->|\n|\S', re.sub("#.*", "", text))
    for _ in range(rng.choice((1, 1, 2, 3))):
        position = rng.randrange(len(pieces))
        alike = [piece for piece in pieces if piece[0].isalnum() == pieces[position][0].isalnum()]
        new = rng.choice(rng.choice((STRANGERS, alike, alike)))
        pieces[position : position + rng.choice((0, 1, 1, 1, 2))] = rng.choice(([new], [new], [new], []))
    return (
        " ".join(pieces).replace("= >", "=>").replace("= =", "==").replace("! =", "!=").replace("< =", "<=")
    )


@pytest.mark.parametrize("seed", range(200))
def test_a_damaged_spec_gives_a_model_or_diagnostics(seed):
    rng = random.Random(seed)
    text = damaged(rng.choice(SEEDS).read_text(encoding="utf-8"), rng)
    try:
        model = loads(text)
    except SpecError as error:
        assert all(1 <= found.span.line <= text.count("\n") + 1 for found in error.diagnostics)
        assert "error E" in str(error)
    else:
        assert all(found.severity == "warning" for found in lint(model))
        assert loads(model_text(model)) == model
