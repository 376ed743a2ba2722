"""`expr`: arithmetic on tags. The text is parsed into a few operations and never run as code."""

import ast
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np

from fluewatch.physics.numeric import UNKNOWN, Value, where

_LONGEST = 500
_DEEPEST = 60
_OPERATORS: dict[type, Callable[..., Value]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_OF_ONE: dict[str, Callable[..., Value]] = {"sqrt": np.sqrt, "abs": np.abs}
_OF_SEVERAL: dict[str, Callable[..., Value]] = {
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
_ALLOWED = "use numbers, tags, + - * /, brackets, sqrt, abs, min and max; quote a tag as 'FT 101'"


@dataclass(frozen=True)
class _Operation:
    function: Callable[..., Value]
    operands: tuple["_Node", ...]


_Node = _Operation | str | float  # text is a tag


@dataclass(frozen=True)
class Expression:
    root: _Node
    tags: tuple[str, ...]

    def value(self, by_tag: Mapping[str, Value]) -> Value:
        """Unknown where a tag is, and where the arithmetic has no answer."""

        def of(node: _Node) -> Value:
            if isinstance(node, _Operation):
                return node.function(*map(of, node.operands))
            return by_tag[node] if isinstance(node, str) else node

        with np.errstate(all="ignore"):
            result = of(self.root)
        return where(np.isfinite(result), result, UNKNOWN)


@cache
def parse_expression(written: str) -> Expression:
    if len(written) > _LONGEST:
        raise ValueError(f"expr is longer than {_LONGEST} characters")
    # A backslash is part of many tag names, so it escapes nothing.
    text, tags = " ".join(written.splitlines()).strip().replace("\\", "\\\\"), list[str]()

    try:
        tree = ast.parse(text, mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise ValueError(f"expr cannot be read: {_ALLOWED}") from None
    root = _converted(tree.body, text, tags, 0)
    if not tags:
        raise ValueError("expr names no tag; for a constant use value")
    return Expression(root, tuple(dict.fromkeys(tags)))


def _converted(node: ast.expr, text: str, tags: list[str], depth: int) -> _Node:
    def applied(function: Callable[..., Value], *operands: ast.expr) -> _Operation:
        if depth > _DEEPEST:
            raise ValueError(f"expr has more than {_DEEPEST} operations in a row")
        return _Operation(function, tuple(_converted(x, text, tags, depth + 1) for x in operands))

    part = ast.get_source_segment(text, node) or ""
    match node:
        case ast.Constant(value=int(number) | float(number)) if (
            len(part) < 40 and part[0] not in "TF"
        ):
            return float(number)
        case ast.Constant(value=str(tag)) if tag:
            tags.append(tag)
            return tag
        case ast.Name() | ast.Attribute() if all(map(str.isidentifier, part.split("."))):
            tags.append(part)
            return part
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return applied(_OPERATORS[type(operator)], left, right)
        case ast.UnaryOp(sign, operand) if type(sign) in _OPERATORS:
            return applied(_OPERATORS[type(sign)], operand)
        case ast.Call(ast.Name(name), [operand], []) if name in _OF_ONE:
            return applied(_OF_ONE[name], operand)
        case ast.Call(ast.Name(name), [_, _, *_] as operands, []) if name in _OF_SEVERAL:
            return applied(_OF_SEVERAL[name], *operands)
    raise ValueError(f"expr cannot hold {part!r}: {_ALLOWED}")
