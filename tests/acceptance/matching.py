"""Cases that carry their own expected output.

In a case, `#> ARGS` is a call and the `#=` lines after it are JSON that its output must contain. Lists
match in any order and may hold more, unless wrapped in {"$exactly": [...]}. {"$formula": expr} asks for the
same function at no more than twice the number of operations.
"""

import ast
import json
import math
import operator
import random
import shlex

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
FUNCTIONS = {"sqrt": lambda x: x**0.5, "exp": math.exp, "log": math.log, "max": max, "min": min}


def tree(formula):
    return ast.parse(formula.replace("^", "**").replace("lambda", "lambda_"), mode="eval").body


def evaluate(node, seed):
    """The formula's value where every name is a number drawn from the name and the seed."""
    match node:
        case ast.Constant(value):
            return value
        case ast.Name() | ast.Attribute():
            return random.Random(f"{seed}{ast.unparse(node)}").uniform(0.1, 0.9)
        case ast.UnaryOp(ast.USub(), operand):
            return -evaluate(operand, seed)
        case ast.BinOp(left, op, right):
            return OPERATORS[type(op)](evaluate(left, seed), evaluate(right, seed))
        case ast.Call(ast.Name(name), args):
            return FUNCTIONS[name](*(evaluate(arg, seed) for arg in args))
    raise ValueError(ast.unparse(node))


def formula_fault(wanted, got):
    try:
        a, b = tree(wanted), tree(got)
        if any(abs(evaluate(b, seed) / evaluate(a, seed) - 1) > 1e-9 for seed in range(5)):
            return f"{got} differs from {wanted}"
    except (AttributeError, SyntaxError, ValueError, KeyError) as error:
        return f"cannot read the formula {got!r}: {error}"
    short, long = (sum(isinstance(n, ast.BinOp) for n in ast.walk(x)) for x in (a, b))
    return f"right, but {long} operations where {short} do" if long > 2 * short else None


def fault(wanted, got, rtol):
    """Why `got` does not contain `wanted`, or None."""
    match wanted:
        case {"$formula": formula}:
            return formula_fault(formula, got)
        case {"$any": options}:
            holds = any(fault(option, got, rtol) is None for option in options)
        case {"$contains": text}:
            holds = isinstance(got, str) and text.lower() in got.lower()
        case {"$between": [low, high]}:
            holds = isinstance(got, int | float) and low <= got <= high
        case {"$exactly": items}:
            if isinstance(got, list) and len(got) == len(items):
                return fault(items, got, rtol)
            holds = False
        case dict() if isinstance(got, dict):
            for key, value in wanted.items():
                why = fault(value, got[key], rtol) if key in got else "missing"
                if why:
                    return f"{key}: {why}"
            return None
        case list() if isinstance(got, list):
            left = list(got)
            for item in wanted:
                found = [i for i, x in enumerate(left) if fault(item, x, rtol) is None]
                if not found:
                    return f"nothing matches {json.dumps(item)[:300]}"
                del left[found[0]]
            return None
        case int() | float() if isinstance(got, int | float):
            holds = abs(got - wanted) <= (rtol * abs(wanted) if wanted else 1e-7)
        case _:
            holds = wanted == got
    return None if holds else f"wanted {json.dumps(wanted)[:200]}, got {json.dumps(got)[:200]}"


def checks(case):
    """The (arguments, expected output) pairs written in a case."""
    found = []
    for line in case.read_text(encoding="utf-8").splitlines():
        if line.startswith("#>"):
            found.append([shlex.split(line[2:]), ""])
        elif line.startswith("#="):
            found[-1][1] += line[2:]
    return [(args, json.loads(text)) for args, text in found]
