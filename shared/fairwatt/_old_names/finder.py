"""The import hook that answers for the paths and names in the table."""

import sys
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from fairwatt._old_names.table import MOVED_MODULES, RENAMED

_REPLACED: dict[tuple[str, str], list[Any]] = defaultdict(list)


def install() -> None:
    """It goes before Python's own finders, which would load a moved module a second time under its old path."""
    sys.meta_path.insert(0, _Finder())


def new_path(old: str) -> str:
    """
    >>> new_path("fairwatt_cli.stack.process"), new_path("fairwatt.rules")
    ('fairwatt_app.operations.stack.process', 'fairwatt.rules')
    """
    package = old
    while package and package not in MOVED_MODULES:
        package = package.rpartition(".")[0]
    return MOVED_MODULES[package] + old.removeprefix(package) if package else old


def _place_of(module: str, name: str) -> tuple[ModuleType, str]:
    """The module that now holds an old module's name, and the name there."""
    other, _, new_name = RENAMED.get(module, {}).get(name, name).rpartition(":")
    return import_module(other or new_path(module)), new_name


def _renamed(module: str, name: str) -> Any:
    if name not in RENAMED[module]:
        raise AttributeError(f"module '{module}' has no attribute '{name}'")
    return getattr(*_place_of(module, name))


class _MovedModule(ModuleType):
    """Passes every read and write on to the module that has taken its place."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            public = [each for each in dir(self) if not each.startswith("_")]
            listed = getattr(import_module(new_path(self.__name__)), name, public)
            return sorted({*listed, *RENAMED.get(self.__name__, ())})
        value = getattr(*_place_of(self.__name__, name))
        # Only under its old path does a submodule answer to its old names.
        is_submodule = isinstance(value, ModuleType) and value.__name__ == new_path(f"{self.__name__}.{name}")
        return import_module(f"{self.__name__}.{name}") if is_submodule else value

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__") or isinstance(value, _MovedModule):
            super().__setattr__(name, value)
            return
        place = _place_of(self.__name__, name)
        if hasattr(*place):
            _REPLACED[self.__name__, name].append(getattr(*place))
        setattr(*place, value)

    def __delattr__(self, name: str) -> None:
        """Restores what a write replaced, since pytest undoes a patch of a name outside `__dict__` by deleting it."""
        if replaced := _REPLACED[self.__name__, name]:
            setattr(*_place_of(self.__name__, name), replaced.pop())
        else:
            delattr(*_place_of(self.__name__, name))

    def __dir__(self) -> list[str]:
        return sorted({*dir(import_module(new_path(self.__name__))), *RENAMED.get(self.__name__, ())})


class _MovedLoader(Loader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _MovedModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        module.__doc__ = import_module(new_path(module.__name__)).__doc__


class _RenamingLoader(SourceFileLoader):
    """Loads a module that is still in its place, and lets it answer to the names that it has lost."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_renamed, module.__name__)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if (moved_to := new_path(name)) != name:
            found = find_spec(moved_to)
            return found and ModuleSpec(name, _MovedLoader(), is_package=found.submodule_search_locations is not None)
        spec = PathFinder.find_spec(name, path) if name in RENAMED else None
        if spec and spec.origin:
            spec.loader = _RenamingLoader(name, spec.origin)
        return spec
