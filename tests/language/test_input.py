"""Files as they are really saved, and files past the limits."""

import json
import sys

import pytest

from epidsl import InputError, load, loads
from tests.runtime.support import run_python

TEXT = 'model m "Café"\ncompartments S = 9, I = 1\nparameters µ = 2e-3\nequations\n  S\' = -µ*S*I\n'


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode() + b"\x1a",
        TEXT.replace(" ", "\u00a0").replace("*", "\u200b*").encode(),
        TEXT.replace('"C', "“C").replace('é"', "é”").replace("'", "’").replace("-", "–").encode("cp1252"),
    ],
)
def test_a_saved_file_reads_as_the_clean_one(content, tmp_path):
    path = tmp_path / "mon modèle.epi"
    path.write_bytes(content)
    assert load(path) == loads(TEXT)


def test_greek_names_in_the_greek_code_page(tmp_path):
    text = 'compartments S = 9 "ευπαθείς"\nparameters β1 = 2, μh = 3\nflows S -> @ β1*μh'
    (tmp_path / "untitled.epi").write_bytes(text.encode("cp1253"))
    assert load(tmp_path / "untitled.epi") == loads(text)
    (tmp_path / "untitled.epi").write_bytes("compartments décès, état".encode("cp1252"))
    with pytest.raises(InputError, match="write deces"):
        load(tmp_path / "untitled.epi")


def test_the_name_is_the_stem(tmp_path):
    (tmp_path / "flu.epi").write_text("compartments S")
    assert load(tmp_path / "flu.epi").name == "flu"
    with pytest.raises(InputError, match=r"no such file; did you mean .*flu\.epi"):
        load(tmp_path / "flue.epi")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "no compartments"),
        (b"{\\rtf1 compartments S}", "rich text"),
        (bytes(range(256)), "not a text file"),
        (b"#" * 2_000_001, "larger than the limit"),
    ],
    ids=["empty", "rtf", "binary", "large"],
)
def test_files_that_are_not_specs(content, words, tmp_path):
    (tmp_path / "m.epi").write_bytes(content)
    with pytest.raises(InputError, match=words):
        load(tmp_path / "m.epi")


def chain(step, length):
    return "let x0 = S\n" + "\n".join(f"x{k + 1} = {step.format(f'x{k}')}" for k in range(length))


EXCESSES = {
    "tower": "let x = 9^9^9",
    "exponent": "let x = 1e999999999",
    "power of a power": "let x = ((2*S)^1000)^1000",
    "power as a logarithm": "let x = exp(1e9*log(2*S))",
    "digits": "let x = " + "9" * 5000,
    "long product": "let x = " + "*".join(["1e300"] * 2000),
    "exponentials": "let x = exp(exp(exp(9)))",
    "brackets": "let x = " + "(1 + S*" * 500 + "1" + ")" * 500,
    "signs": "let x = " + "-" * 5000 + "1",
    "cases": "let x = " + "if t < 1 then 1 else " * 1500 + "0",
    "compared cases": "let x = if 3 < "
    + " + ".join(f"(if t > {k} then S else 0)" for k in range(30))
    + " then 1 else 0",
    "whole part": "let x = floor(1e300*pi)",
    "doubling": chain("{0} + 1/{0}", 60),
    "squaring": "parameters p = 1.0000001\n" + chain("{0}^999", 9).replace("= S", "= p"),
    "long chain": chain("{0} + 1", 400),
    "elements": "index g = 1..999999999",
    "states": "index g = 1..1000\ncompartments X[g, g]",
    "array": "index g = 1..1000\nparameters x[g, g, g] = 1",
    "sums": "index g = 1..1000\nlet x = sum(i*j*k for i in g for j in g for k in g)",
    "claim": "claims " + " and ".join(["R0 > 1"] * 2000),
}


CAPPED = """
import json, resource, sys, epidsl
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for text in json.load(open(sys.argv[1])):
    try:
        print(epidsl.loads("compartments S = 1\\n" + text).name)
    except epidsl.SpecError as error:
        print(error.diagnostics[0].code)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_excess_is_refused_under_a_cap_on_memory_and_time(tmp_path):
    (tmp_path / "texts.json").write_text(json.dumps(list(EXCESSES.values())))
    done = run_python("-c", CAPPED, tmp_path / "texts.json", OPENBLAS_NUM_THREADS="1")
    assert done.returncode == 0, done.stderr
    assert dict(zip(EXCESSES, done.stdout.split(), strict=True)) == dict.fromkeys(EXCESSES, "E108")
