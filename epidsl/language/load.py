"""From a file, or from text, to a Model."""

import os
import re
from pathlib import Path

from epidsl.errors import InputError
from epidsl.files.text import decode, read_bytes, with_plain_line_ends
from epidsl.language import limits
from epidsl.language.codes import Reporter
from epidsl.language.parser import parse_document
from epidsl.language.resolve import resolve
from epidsl.model.diagnostics import Source
from epidsl.model.model import Model

UNTITLED = "untitled"


def load(path: str | os.PathLike[str]) -> Model:
    """The model in an `.epi` file. Raises `SpecError`, with every diagnostic, if it has errors."""
    file = Path(path)
    content = read_bytes(file, limits.FILE_BYTES)
    text = decode(content, str(file))
    if _is_misread_greek(text):
        text = decode(content, str(file), "cp1253")
    return model_from(Source(str(file), text), file.stem, file.parent)


def loads(text: str) -> Model:
    """The model in `.epi` text. Files that it names are looked for in the current folder."""
    if len(text) > limits.FILE_BYTES:
        raise InputError(f"a spec may have at most {limits.FILE_BYTES:,} characters")
    return model_from(Source(text=with_plain_line_ends(text)), UNTITLED, Path())


def model_from(source: Source, default_name: str, folder: Path) -> Model:
    reporter = Reporter(source)
    return resolve(parse_document(reporter), reporter, default_name, folder)


def _is_misread_greek(text: str) -> bool:
    """Windows' Greek letters read as accented Latin ones, which no name has: `β1` as `â1`.

    A word that is really accented, such as `décès`, has longer runs of plain letters, or begins with one.
    """
    code = re.sub(r'["“„][^"“”\n]*["“”]|#.*', "", text)
    accented = [word for word in re.findall(r"\w+", code) if re.search("[À-ÿ]", word)]
    return bool(accented) and all(re.match("[À-ÿ]+(?![a-z]{3})", word) for word in accented)
