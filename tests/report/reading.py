"""Reading MathML back as a number, the way a person would, with none of the product's code."""

import math
from xml.etree import ElementTree

_PYTHON = {"−": "-", "+": "+", "⋅": "*", "×": "*", "\u2062": "*", ",": ",", "(": "(", ")": ")"}
_FUNCTIONS = {"exp": math.exp, "log": math.log, "min": min, "max": max}


def value_of(lines, names):
    """`lines` are one formula's <math> elements; `names` gives each name, such as `β1`, a value."""
    source = "".join(_bare(ElementTree.fromstring(line)) for line in lines)
    return eval(source, {"__builtins__": {}, "e": math.e, **_FUNCTIONS}, dict(names))


def name_in(line):
    return "".join(ElementTree.fromstring(line).itertext())


def _bare(element):
    """A row has no brackets of its own: only those that the reader sees count."""
    parts = list(element)
    match element.tag:
        case "math" | "mrow":
            return "".join(map(_bare, parts))
        case "mfrac":
            return f"(({_bare(parts[0])})/({_bare(parts[1])}))"
        case "msqrt":
            return f"(({_bare(parts[0])})**0.5)"
        case "msub":
            return "".join(element.itertext())
        case "msup":
            return f"{_bare(parts[0])}**({_bare(parts[1])})"
        case "msubsup":
            return f"{parts[0].text}{parts[1].text}**({_bare(parts[2])})"
        case "mspace":
            return "*"
        case "mo":
            return _PYTHON[element.text]
    return element.text or ""
