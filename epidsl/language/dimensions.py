"""`index` lines, and the dimensions of a declared name."""

from lark import Token

from epidsl.language import limits
from epidsl.language.codes import AlreadyReported, Code, Mistake
from epidsl.language.indices import Indices, known_dimensions, split_offset
from epidsl.language.namespace import Namespace
from epidsl.language.syntax import Node, name_in, new_name_in, span_of
from epidsl.model.model import Dimension


def dimension_of(node: Node) -> Dimension:
    token, written = node.children
    if written.data == "range":
        first, last = map(_whole_number, written.children)
        if first > last:
            raise Mistake(Code.EMPTY_RANGE, span_of(written), "this range is empty", f"write {last}..{first}")
        if last - first >= limits.STATES:
            message = f"a dimension may have at most {limits.STATES:,} elements"
            raise Mistake(Code.LIMIT, span_of(written), message)
        return Dimension(new_name_in(token), tuple(map(str, range(first, last + 1))), span=span_of(token))
    elements: dict[str, None] = {}
    for element in written.children:
        name = str(_whole_number(element)) if element.type == "NUMBER" else new_name_in(element)
        if name in elements or name == name_in(token):
            message = f"{element} appears twice in this dimension"
            raise Mistake(Code.DUPLICATE, span_of(element), message, "rename or remove one")
        elements[name] = None
    return Dimension(new_name_in(token), tuple(elements), span=span_of(token))


def declared_indices(declaration: Node, namespace: Namespace) -> Indices:
    """One index for each slot of `C[age, age]`, `N[a]` or `w[a in age]`."""
    _, slots, value, *_ = declaration.children
    indices = Indices(namespace)
    for slot in slots.children if slots else ():
        token, stated = slot.children
        span = span_of(token)
        if len(indices.free) == limits.DIMENSIONS:
            raise Mistake(Code.LIMIT, span, f"a name may have at most {limits.DIMENSIONS} dimensions")
        _refuse_element(token, namespace)
        name = new_name_in(token)
        if name in namespace.dimensions and stated is None:
            indices.bind(name, namespace.dimensions[name], span, fixed=True)
            continue
        if namespace.declares(name) or indices.lookup(token):
            message = f"{token} already has a meaning, so it cannot be this index"
            raise Mistake(Code.DUPLICATE, span, message, "choose a letter that is not in use")
        dimension = namespace.dimension(stated) if stated else _subscripted_by(token, value, namespace)
        indices.bind(name, dimension, span, fixed=True)
    return indices


def _refuse_element(token: Token, namespace: Namespace) -> None:
    name = str(token) if token.type == "NUMBER" else name_in(token)
    owner = next((other.name for other in namespace.dimensions.values() if name in other.elements), None)
    if token.type == "NUMBER" or (owner and name not in namespace.dimensions):
        hint = f"declare the whole array, as in S[{owner or 'age'}] = [1, 0]; a scenario may set one element"
        raise Mistake(
            Code.UNKNOWN_SUBSCRIPT, span_of(token), f"a dimension is needed here, not {token}", hint
        )


def _subscripted_by(index: Token, value: Node | None, namespace: Namespace) -> Dimension:
    """The dimension that `index` subscripts in a declaration's value."""
    if len(index) > 1:
        return namespace.dimension(index)
    for reference in value.all_of("reference") if value else ():
        token, subscripts = reference.children
        for position, subscript in enumerate(subscripts.children if subscripts else ()):
            if split_offset(subscript)[0] == index:
                dimensions = known_dimensions(namespace, token)
                if position < len(dimensions):
                    return dimensions[position]
    if len(namespace.dimensions) == 1:
        return next(iter(namespace.dimensions.values()))
    if namespace.unread:
        raise AlreadyReported
    hint = f"write [{index} in {next(iter(namespace.dimensions), 'age')}], with a dimension declared by index"
    raise Mistake(Code.INDEX_DIMENSION, span_of(index), f"nothing says what {index} runs over", hint)


def _whole_number(token: Token) -> int:
    if not token.isdigit() or len(token) > 9:
        hint = "name it instead, as in under5"
        raise Mistake(Code.SYNTAX, span_of(token), "an element is a name or a small whole number", hint)
    return int(token)
