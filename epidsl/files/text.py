"""Bytes to text, however the file was saved."""

import codecs
from pathlib import Path

from epidsl.errors import InputError, closest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SIGNATURES = {
    b"PK\x03\x04": "a Word, Excel or zip file",
    b"\xd0\xcf\x11\xe0": "an old Word or Excel file",
    b"%PDF": "a PDF file",
    b"{\\rtf": "rich text",
    b"\x1f\x8b": "compressed with gzip",
}


def read_bytes(path: Path, limit: int) -> bytes:
    """A file's content, or an `InputError` that says why not."""
    try:
        if path.is_dir():
            raise OSError("it is a folder")
        with path.open("rb") as stream:
            content = stream.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"cannot read {path}: there is no such file{_similar_file(path)}") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if len(content) > limit:
        raise InputError(f"cannot read {path}: it is larger than the limit of {limit / 1e6:g} MB")
    return content


def decode(content: bytes, name: str, code_page: str = "cp1252") -> str:
    """Unicode in any form, and otherwise the code page, with every line ending as `\\n`."""
    for signature, kind in _SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(f"cannot read {name}: it is {kind}; save it as plain text")
    encoding = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), _unmarked(content))
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(
                f"cannot read {name}: it is damaged {encoding}; save it again as UTF-8"
            ) from None
        text = "".join(_decode_line(line, code_page) for line in content.splitlines(keepends=True))
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"cannot read {name}: it is not a text file")
    return with_plain_line_ends(text)


def with_plain_line_ends(text: str) -> str:
    for ending in ("\r\r\n", "\r\n", "\r", "\x85", "\u2028", "\u2029"):
        text = text.replace(ending, "\n")
    return text.lstrip("\ufeff")


def _unmarked(content: bytes) -> str:
    """UTF-16 shows itself, in mostly Latin text, by a zero in every other byte."""
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) // 4 and min(even, odd) <= len(start) // 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _decode_line(line: bytes, code_page: str) -> str:
    """Line by line, since a file that two editors have saved may mix the two."""
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode(code_page, errors="replace")


def _similar_file(path: Path) -> str:
    try:
        match = closest(path.name, (other.name for other in path.parent.iterdir()))
    except OSError:
        return ""
    return f"; did you mean {path.with_name(match)}?" if match else ""
