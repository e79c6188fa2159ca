"""The generated sources of a file that has not changed, without reading it as a model again."""

import hashlib
import io
import json
import sys
from collections.abc import Iterable
from contextlib import redirect_stderr, suppress
from pathlib import Path

from epidsl.cli.loading import load_model
from epidsl.errors import EpidslError
from epidsl.files.atomic import write_text
from epidsl.runtime.cache import cache_folder
from epidsl.runtime.sources import Sources, checksum

_PACKAGE = Path(__file__).parent.parent


def remembered_sources(file: Path) -> Sources:
    """Prints the model's warnings, as `load_model` does."""
    entry = cache_folder("sources") / f"{checksum(ascii([str(file), str(file.absolute())]))}.json"
    with suppress(OSError, ValueError, KeyError, TypeError):
        kept = json.loads(entry.read_text(encoding="utf-8"))
        sources = Sources(*kept["sources"])
        if kept["seal"] == _seal(_digests([file, *map(Path, kept["data_files"])]), sources):
            sys.stderr.write(kept["warnings"])
            return sources

    from epidsl.codegen.generate import generate

    # Taken first, so that an edit during the load cannot pass for the text that was loaded.
    before, said = _digests([file]), io.StringIO()
    try:
        with redirect_stderr(said):
            model = load_model(file)
    finally:
        sys.stderr.write(said.getvalue())
    digests = before + _digests(model.data_files)
    sources = generate(model)
    if all(digests):
        data_files = [str(path.absolute()) for path in model.data_files]
        kept = {"sources": sources, "data_files": data_files, "warnings": said.getvalue()}
        with suppress(EpidslError):
            write_text(entry, json.dumps(kept | {"seal": _seal(digests, sources)}))
    return sources


def _digests(files: Iterable[Path]) -> list[str]:
    """Empty for what cannot be read twice, such as a pipe, or at all."""
    digests = []
    for path in files:
        digests.append("")
        with suppress(OSError):
            if path.is_file():
                with path.open("rb") as stream:
                    digests[-1] = hashlib.file_digest(stream, "sha256").hexdigest()
    return digests


def _seal(digests: list[str], sources: Sources) -> str:
    """Changes with the inputs, with the entry itself, and with epidsl's own files."""
    own = (path for pattern in ("*.py", "*.j2") for path in _PACKAGE.rglob(pattern))
    return checksum(
        repr([digests, tuple(sources), sorted((path.name, path.stat().st_mtime_ns) for path in own)])
    )
