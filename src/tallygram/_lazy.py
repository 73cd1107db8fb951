"""Delays importing a module until something in it is used, so that programs start quickly."""

import sys
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from typing import Any


def lazy_attributes(
    package: str, names_by_module: Mapping[str, str]
) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """Return the `__getattr__` and `__dir__` of a package whose names are imported on first use.

    Args:
        package: the package's `__name__`.
        names_by_module: the names that each module defines, with spaces between them. Those
            under the package's own name are its submodules.
    """
    modules = {name: module for module, names in names_by_module.items() for name in names.split()}

    def get(name: str) -> object:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        if modules[name] == package:
            return import_module(f"{package}.{name}")
        value = getattr(import_module(modules[name]), name)
        setattr(sys.modules[package], name, value)
        return value

    return get, lambda: list(sys.modules[package].__all__)


def lazy_function(module: str, name: str) -> Callable[..., Any]:
    """Return a function that imports `module` when it is called, and calls its function `name`.

    A registry uses this so that listing a file format does not import the code that reads it.
    """
    imported = cache(lambda: getattr(import_module(module), name))
    return lambda *arguments, **options: imported()(*arguments, **options)
