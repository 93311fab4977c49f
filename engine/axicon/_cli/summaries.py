"""Reading a command's summary from its source, since importing it would load all that it uses."""

import ast
import functools
from importlib.machinery import PathFinder, SourceFileLoader
from importlib.metadata import EntryPoint
from importlib.util import find_spec


def summary_of(entry: EntryPoint) -> str | None:
    """Return a function's docstring or a `Typer`'s help, or None if the source does not show it."""
    for statement in _statements(entry.module):
        match statement:
            case ast.FunctionDef(name=name) if name == entry.attr:
                return ast.get_docstring(statement)
            case ast.Assign([ast.Name(name)], ast.Call(keywords=keywords)) if name == entry.attr:
                for keyword in keywords:
                    if keyword.arg == "help" and isinstance(keyword.value, ast.Constant):
                        return str(keyword.value.value)
    return None


@functools.cache
def _statements(module: str) -> list[ast.stmt]:
    # Given a dotted name, `find_spec` would import the packages above it.
    top, *parts = module.split(".")
    spec = find_spec(top)
    for part in parts:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    if not spec or not isinstance(spec.loader, SourceFileLoader):
        return []
    return ast.parse(spec.loader.get_data(spec.loader.path)).body
