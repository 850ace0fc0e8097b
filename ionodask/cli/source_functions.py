"""The public functions, read from their source: to import them takes seconds."""

import ast
import functools
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources
from typing import Any

import ionodask

_COLLECTIONS = {"Sequence", "Iterable", "Collection", "list", "set", "frozenset"}
_SCALARS: dict[str, type] = {"str": str, "PathLike": str, "Path": str, "float": float, "int": int}


@dataclass(frozen=True)
class Form:
    """One way to give a parameter in words: `size` values of a `kind`, once or `repeated`."""

    kind: type | tuple[str, ...]  # A tuple lists the choices.
    size: int = 1
    repeated: bool = False


@dataclass(frozen=True)
class Parameter:
    """`forms` is empty if only Python can give it; `default` is None if it is no plain value."""

    name: str
    forms: tuple[Form, ...]
    positional: bool = False
    starred: bool = False
    required: bool = False
    default: Any = None


@dataclass(frozen=True)
class Definition:
    """A function, or a `CommandGroup`'s class, and the module that defines it."""

    module: str
    node: ast.FunctionDef | ast.ClassDef

    @property
    def docstring(self) -> str:
        return ast.get_docstring(self.node) or ""

    def subcommands(self) -> dict[str, "Definition"]:
        """A group's functions; a function has none."""
        found = {}
        for node in self.node.body if isinstance(self.node, ast.ClassDef) else ():
            match node:
                case ast.Assign([ast.Name(name)], ast.Call(ast.Name("staticmethod"), [function])):
                    found[name] = _definition(self.module, function)
                case ast.FunctionDef(name):
                    found[name] = Definition(self.module, node)
        return {name: each for name, each in found.items() if not name.startswith("_")}

    def parameters(self) -> Iterator[Parameter]:
        """A function's parameters, in order, without `**options`."""
        assert isinstance(self.node, ast.FunctionDef)
        given = self.node.args
        positional = given.posonlyargs + given.args
        defaults = [None] * (len(positional) - len(given.defaults)) + given.defaults
        for each, default in zip(positional, defaults, strict=True):
            yield self._parameter(each, default, positional=True)
        if given.vararg:
            forms = tuple(_forms(self.module, given.vararg.annotation))
            yield Parameter(given.vararg.arg, forms, positional=True, starred=True, default=())
        for each, default in zip(given.kwonlyargs, given.kw_defaults, strict=True):
            yield self._parameter(each, default, positional=False)

    def _parameter(self, node: ast.arg, default: ast.expr | None, *, positional: bool) -> Parameter:
        try:
            value = ast.literal_eval(_follow(self.module, default)[1])
        except ValueError:
            value = None
        forms = tuple(_forms(self.module, node.annotation))
        return Parameter(node.arg, forms, positional, required=default is None, default=value)


def public_definition(name: str) -> Definition:
    """The definition of `ionodask.<name>`."""
    return _definition(f"ionodask.{ionodask._MODULES[name]}", ast.Name(name))


def _definition(module: str, name: ast.expr) -> Definition:
    module, node = _follow(module, name)
    if isinstance(node, ast.Call):  # A group is an instance of its class.
        return _definition(module, node.func)
    if not isinstance(node, ast.FunctionDef | ast.ClassDef):
        raise TypeError(f"{module}: {ast.unparse(name)} is neither a function nor a CommandGroup")
    return Definition(module, node)


def _forms(module: str, annotation: ast.expr | None) -> Iterator[Form]:
    """The members of a union that words can stand for."""
    module, node = _follow(module, annotation)
    match node:
        case ast.BinOp(left, ast.BitOr(), right):
            yield from _forms(module, left)
            yield from _forms(module, right)
        case ast.Constant(str(quoted)):
            yield from _forms(module, ast.parse(quoted, mode="eval").body)
        case ast.Subscript(generic, inner):
            items = inner.elts if isinstance(inner, ast.Tuple) else [inner]
            yield from _generic_forms(module, ast.unparse(generic).rpartition(".")[2], items)
        case ast.Name("bool"):
            yield Form(bool)
        case ast.Name(name) | ast.Attribute(_, name) if name in _SCALARS:
            yield Form(_SCALARS[name])
        case ast.Name("Any" | "object" | "ArrayLike") | ast.Attribute(_, "ArrayLike"):
            yield Form(float if "Array" in ast.unparse(node) else str)


def _generic_forms(module: str, generic: str, items: list[ast.expr]) -> Iterator[Form]:
    if generic == "Literal":
        values = tuple(ast.literal_eval(item) for item in items)
        yield Form(values if isinstance(values[0], str) else type(values[0]))
    elif generic in _SCALARS:
        yield Form(_SCALARS[generic])
    elif generic in _COLLECTIONS or (generic == "tuple" and ast.unparse(items[-1]) == "..."):
        yield from (Form(each.kind, each.size, True) for each in _forms(module, items[0]))
    elif generic == "tuple":
        yield from (Form(each.kind, len(items)) for each in _forms(module, items[0]))
    elif generic in ("Annotated", "Optional", "Union"):
        for item in items[:1] if generic == "Annotated" else items:
            yield from _forms(module, item)


def _follow(module: str, node: Any) -> tuple[str, Any]:
    """What a name stands for, through the package's imports and aliases, and where."""
    match node:
        case ast.Name(name) if name in (names := _names(module)):
            if isinstance(found := names[name], str):
                origin, _, original = found.rpartition(".")
                return _follow(origin, ast.Name(original))
            return _follow(module, found)
        case ast.Attribute(ast.Name(holder), name):
            if isinstance(imported := _names(module).get(holder), str):
                return _follow(imported, ast.Name(name))
    return module, node


@functools.cache
def _names(module: str) -> dict[str, ast.AST | str]:
    """What a module defines, and the full names of what it imports from the package."""
    names: dict[str, ast.AST | str] = {}
    for statement in ast.parse(_source(module)).body:
        for node in statement.body if isinstance(statement, ast.If) else [statement]:
            match node:
                case ast.ImportFrom(str(origin), aliases) if origin.startswith("ionodask."):
                    names |= {each.asname or each.name: f"{origin}.{each.name}" for each in aliases}
                case ast.FunctionDef(name) | ast.ClassDef(name):
                    names[name] = node
                case ast.Assign([ast.Name(name)], value):
                    names[name] = value
                case ast.AnnAssign(ast.Name(name), _, ast.expr() as value):
                    names[name] = value
    return names


def _source(module: str) -> bytes:
    path = "/".join(module.split(".")[1:])
    files = (resources.files(ionodask) / each for each in (f"{path}.py", f"{path}/__init__.py"))
    return next((file.read_bytes() for file in files if file.is_file()), b"")
