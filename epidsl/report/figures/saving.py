"""Writing a figure to a file."""

from __future__ import annotations

import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

from epidsl.errors import InputError
from epidsl.files.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")
# With no date and a fixed salt, the same figure is the same bytes. Journals refuse Type 3 fonts.
_METADATA: dict[str, dict[str, Any]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
_SETTINGS: Any = {"svg.hashsalt": "epidsl", "pdf.fonttype": 42}


def require_figure_format(path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"cannot draw into {path}: the name must end in one of {', '.join(_SUFFIXES)}")


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """`kind` is png, svg or pdf."""
    import matplotlib

    stream = io.BytesIO()
    with matplotlib.rc_context(_SETTINGS):
        figure.savefig(stream, format=kind, dpi=150, metadata=_METADATA[kind])
    return stream.getvalue()


def save_figure(figure: Figure, path: Path) -> None:
    require_figure_format(path)
    content = figure_bytes(figure, path.suffix[1:].lower())
    with replacing(path) as scratch:
        scratch.write_bytes(content)
