"""The small bugs that can be planted in a module.

mutmut passes over decorated functions and module constants, which here are the limits, the
kernels and lambda. Error texts, argument validation and memory estimates are left alone.
"""

import ast
import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

_OPERATORS: dict[type[ast.AST], type[ast.AST]] = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.FloorDiv,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Mod: ast.FloorDiv,
    ast.Pow: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.Lt: ast.LtE,
    ast.LtE: ast.Lt,
    ast.Gt: ast.GtE,
    ast.GtE: ast.Gt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
}
_PAIRS = """min/max floor/ceil all/any NORTH/EAST row/column rows/columns row_shift/column_shift
    buffer/capacity source/destination PRINTED/REPAIRED side/half origin/end head/tail
    edge_limit/tile_limit rounded/filtered exits/limited"""
_NAMES = {a: b for pair in _PAIRS.split() for a, b in (pair.split("/"), pair.split("/")[::-1])}
_LEFT_ALONE = re.compile(
    r"_?require_\w+|whole_number|positive_number|valid_epsilon|even_side|one_of|_too_large|TypeVar"
    r"|__repr__|__str__|__setstate__|needed|\w*BYTES\w*|MAX_\w+|_LEAST_EPSILON|TYPE_CHECKING"
)


@dataclass(frozen=True)
class Mutant:
    """Replace the node at ``position``, in the order of ``ast.walk``, by ``replacement``."""

    path: Path
    position: int
    replacement: ast.AST
    description: str

    def source(self, original: str) -> str:
        tree = ast.parse(original)
        target, replacement = list(ast.walk(tree))[self.position], self.replacement

        class Swap(ast.NodeTransformer):
            def visit(self, node: ast.AST) -> ast.AST:
                return replacement if node is target else self.generic_visit(node)

        return ast.unparse(ast.fix_missing_locations(Swap().visit(tree)))


def mutants_of(path: Path) -> Iterator[Mutant]:
    """Every mutant of one module, in a fixed order."""
    tree = ast.parse(path.read_text())
    positions = {id(node): position for position, node in enumerate(ast.walk(tree))}
    known = {getattr(node, field, "") for node in ast.walk(tree) for field in ("id", "attr")}
    for node in _open_to_change(tree):
        for replacement in _changes(node, known | {"min", "max", "floor", "ceil", "all", "any"}):
            before, after = (" ".join(ast.unparse(n).split())[:70] for n in (node, replacement))
            description = f"{path.name}:{node.lineno}: {before}  ->  {after}"
            yield Mutant(path, positions[id(node)], replacement, description)


def _open_to_change(node: ast.AST) -> Iterator[ast.expr | ast.stmt]:
    match node:
        case ast.Raise() | ast.Assert() | ast.If(body=[ast.Raise()], orelse=[]):
            return
        case ast.Expr(value=ast.Constant()):
            return
        case (
            ast.FunctionDef(name=name)
            | ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name))
            | ast.Expr(value=ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)))
            | ast.Assign(targets=[ast.Name(id=name)])
            | ast.If(test=ast.Name(id=name))
        ) if _LEFT_ALONE.fullmatch(name):
            return
    if isinstance(node, ast.expr | ast.stmt):
        yield node
    for field, value in ast.iter_fields(node):
        if field not in ("annotation", "returns", "decorator_list", "bases"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST) and getattr(child, "arg", None) != "strict":
                    yield from _open_to_change(child)


def _changes(node: ast.expr | ast.stmt, known: set[str]) -> Iterator[ast.AST]:
    match node:
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(value + 1)
        case ast.Constant(value=float(value)):
            yield ast.Constant(2 * value or 1.0)
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign() if type(node.op) in _OPERATORS:
            yield _with(node, op=_OPERATORS[type(node.op)]())
        case ast.Compare(ops=[*others, last]):
            yield _with(node, ops=[*others, _OPERATORS[type(last)]()])
        case ast.UnaryOp(operand=operand):
            yield operand
        case ast.Name(id=name, ctx=ast.Load()) if _NAMES.get(name) in known:
            yield _with(node, id=_NAMES[name])
        case ast.Attribute(attr=name, ctx=ast.Load()) if _NAMES.get(name) in known:
            yield _with(node, attr=_NAMES[name])
    match node:
        case ast.BinOp(left=left) | ast.BoolOp(values=[left, *_]):
            yield left
        case ast.Assign(value=ast.Call(func=ast.Name(), args=[ast.Name() as given, *_])):
            yield _with(node, value=given)  # A step is skipped, and hands on its input.
        case ast.If() | ast.IfExp():
            yield _with(node, test=ast.Constant(True))
            yield _with(node, test=ast.Constant(False))
        case ast.Expr() | ast.AugAssign() | ast.Break():
            yield ast.Pass()


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed
