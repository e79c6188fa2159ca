"""Whether `name(...)` calls a function, and calls it properly."""

from epidsl.language.codes import Code, Mistake, suggestion
from epidsl.language.functions import FUNCTIONS
from epidsl.language.namespace import Namespace
from epidsl.language.syntax import Node, bare_name, name_in, span_of
from epidsl.language.syntax_errors import refuse_split_numbers

PROPERTIES = ("stable", "unstable", "exists", "unique")
_SPELLED_OTHERWISE = {
    "ln": "log(x)",
    "log10": "log(x)/log(10)",
    "log2": "log(x)/log(2)",
    "pow": "x^y",
    "power": "x^y",
    "ceiling": "ceil(x)",
    "round": "floor(x + 0.5)",
    "sinh": "(exp(x) - exp(-x))/2",
    "cosh": "(exp(x) + exp(-x))/2",
    **dict.fromkeys(("ifelse", "piecewise", "step", "heaviside", "sign"), "if condition then a else b"),
}


def check_call(node: Node, namespace: Namespace) -> None:
    token = node.children[0]
    name, span = name_in(token), span_of(token)
    if (token == "sum") != (node.data == "comprehension"):
        message = "sum needs an index to run over" if token == "sum" else "only sum runs over a dimension"
        raise Mistake(Code.ARGUMENTS, span, message, "write sum(x[j] for j in dimension)")
    if token == "file":
        hint = 'write it alone, as in C[age, age] = file("contacts.csv"), and scale it where it is used'
        raise Mistake(Code.WRONG_TYPE, span, "a file gives the whole value of an array", hint)
    if token in FUNCTIONS:
        _check_count(node)
    elif token not in ("sum", "interpolate"):
        if name in namespace.entries:
            message = f"{token} is a {namespace.entries[name].kind}, not a function"
            raise Mistake(Code.NOT_A_FUNCTION, span, message, _hint_for_declared(node, namespace))
        if name in PROPERTIES:
            hint = f"{name}(dfe) and {name}(endemic) stand alone in a claim"
            raise Mistake(Code.WRONG_TYPE, span, f"{name}(...) is not a number", hint)
        hint = suggestion(name, FUNCTIONS, f"the functions are {', '.join(FUNCTIONS)}, sum and interpolate")
        if name.lower() in _SPELLED_OTHERWISE:
            hint = f"write {_SPELLED_OTHERWISE[name.lower()]}"
        raise Mistake(Code.NOT_A_FUNCTION, span, f"there is no function {token}", hint)


def _hint_for_declared(node: Node, namespace: Namespace) -> str:
    token, *arguments = node.children
    if [bare_name(argument) for argument in arguments] == ["t"]:
        return f"write {token} without (t), or {token}*t for a product"
    if namespace.entry(token).kind == "compartment" and _is_delay(arguments):
        return f"there are no delays: use a chain of stages, or write {token}*(...) for a product"
    if namespace.entry(token).dimensions:
        return f"subscripts take square brackets: {token}[...]"
    return f"a product needs a star: {token}*(...)"


def _is_delay(arguments: list[Node]) -> bool:
    """As in `I(t - tau)`."""
    return len(arguments) == 1 and arguments[0].data == "sum" and bare_name(arguments[0].children[0]) == "t"


def _check_count(node: Node) -> None:
    token, *arguments = node.children
    function = FUNCTIONS[token]
    if len(arguments) > function.fewest:
        refuse_split_numbers(arguments, has_too_many=len(arguments) > function.most)
    if function.fewest <= len(arguments) <= function.most:
        return
    count = function.most if function.fewest == function.most else f"{function.fewest} to {function.most}"
    message = f"{token} takes {count} argument{'s' * (function.most > 1)}, not {len(arguments)}"
    hint = f"write {token}({', '.join('xy'[: function.fewest])})"
    if token == "log" and len(arguments) == 2:
        hint = "log is the natural logarithm; for another base write log(x)/log(base)"
    raise Mistake(Code.ARGUMENTS, span_of(token), message, hint)
