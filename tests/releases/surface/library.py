"""Describes the installed release's modules and names, and the members and signatures of the public ones."""

import ast
import inspect
import pkgutil
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import suppress
from enum import EnumType
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import BaseModel

from tests.releases.surface.facts import PART, Facts, Surface

Entries = Iterator[tuple[str, Facts]]
PACKAGES = ("fairwatt", "fairwatt_services", "fairwatt_app", "fairwatt_cli")
_BIDDING, _PLANNING = "fairwatt_services.bidding", "fairwatt_services.storage_scheduler.planning"

# Outside the package `fairwatt`, members and signatures are promised only for what the docs name.
DOCUMENTED = {
    "fairwatt_cli.simulator": "Battery Cooperative Members Stretch hub_speed_m_s power_curve",
    "fairwatt_cli.studies.cooperatives.experiments": "power_curve_wh",
    "fairwatt_cli.studies.scoring_rules.payments": "PointRule calibrate",
    f"{_BIDDING}.costs": "CostModel",
    f"{_BIDDING}.history": "History",
    f"{_BIDDING}.market": "cheapest_level cheapest_level_with_impact imbalance_cost_micros level_for_state "
    "system_state unit_costs",
    f"{_BIDDING}.models": "Models",
    f"{_BIDDING}.offers": "make_bids",
    f"{_BIDDING}.output": "OutputModel",
    f"{_BIDDING}.perceptron": "Perceptron",
    f"{_BIDDING}.signals": "perceptron_inputs",
    f"{_BIDDING}.strategies": "choose",
    f"{_BIDDING}.switching": "best_threshold",
    "fairwatt_services.storage_scheduler.foresight": "outputs_wh",
    "fairwatt_services.storage_scheduler.rates": "penalty_rates",
    f"{_PLANNING}.certain": "plan_with_certainty",
    f"{_PLANNING}.mdp": "Belief backward_induction charge_levels_wh convolve plan_mdp reward",
    f"{_PLANNING}.strategies": "plan_gate",
}


def describe_library() -> Surface:
    surface: Surface = {}
    for path in _module_paths():
        surface[f"module {path}"] = {"allows": sorted(_defined_names(import_module(path)))}
        if path.partition(".")[0] == "fairwatt":
            surface |= _details(path, _defined_names(import_module(path), with_exports=path == "fairwatt"))
    for path, names in DOCUMENTED.items():
        surface |= _details(path, names.split())
    return surface


def look_up(released: Surface) -> Surface:
    """What the installed code offers under a release's names, wherever it now defines them."""
    surface: Surface = {}
    for entry, facts in released.items():
        kind, _, path = entry.partition(" ")
        with suppress(ImportError, AttributeError):
            if kind == "module":
                module = import_module(path)
                surface[entry] = {"allows": [name for name in facts["allows"] if hasattr(module, name)]}
            elif kind == "object" and PART not in path:
                path, _, name = path.partition(":")
                surface |= _details(path, [name])
    return surface


def _module_paths() -> Iterator[str]:
    for package in filter(find_spec, PACKAGES):
        yield package
        inside = pkgutil.walk_packages(import_module(package).__path__, f"{package}.")
        yield from (module.name for module in inside if "._" not in module.name)


def _defined_names(module: ModuleType, *, with_exports: bool = True) -> set[str]:
    names = set(getattr(module, "__all__", ()) if with_exports else ())
    for node in ast.parse(Path(module.__file__).read_text()).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            names |= {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    return {name for name in names if not name.startswith("_") and hasattr(module, name)}


def _details(path: str, names: Iterable[str]) -> Surface:
    surface: Surface = {}
    for name in names:
        value, entry = getattr(import_module(path), name), f"object {path}:{name}"
        if inspect.isclass(value):
            surface |= _class(entry, value)
        elif inspect.isroutine(value):
            surface |= _call(entry, _parameters(value))
    return surface


def _class(entry: str, cls: type) -> Entries:
    members = sorted({name for base in cls.__mro__ if _is_ours(base) for name in _own_members(base)})
    yield entry, {"allows": members}
    yield from _call(f"{entry}{PART}()", _fields(cls) if issubclass(cls, BaseModel) else _parameters(cls))
    for name in members:
        if inspect.isroutine(method := getattr(cls, name, None)) and callable(method):
            yield from _call(f"{entry}{PART}{name}()", _parameters(method))


def _is_ours(cls: type) -> bool:
    return cls.__module__.partition(".")[0] in PACKAGES


@cache
def _own_members(cls: type) -> set[str]:
    """Methods, properties and fields, and whatever a method sets on `self`."""
    names = {*vars(cls), *vars(cls).get("__annotations__", ())}
    with suppress(OSError, TypeError):
        for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(cls)))):
            if (
                isinstance(node, ast.Attribute)
                and isinstance(node.ctx, ast.Store)
                and ast.unparse(node.value) == "self"
            ):
                names.add(node.attr)
    return {name for name in names if not name.startswith(("_", "model_"))}


def _fields(model: type[BaseModel]) -> list[inspect.Parameter]:
    empty, by_name = inspect.Parameter.empty, inspect.Parameter.KEYWORD_ONLY
    return [
        inspect.Parameter(name, by_name, default=empty if field.is_required() else field.default)
        for name, field in model.model_fields.items()
    ]


def _parameters(function: Any) -> list[inspect.Parameter]:
    """Empty for what only Python itself defines, such as the arguments of an exception or an enumeration."""
    with suppress(ValueError):
        if not isinstance(function, EnumType) and not getattr(function, "_is_protocol", False):
            return [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    return []


def _call(entry: str, parameters: list[inspect.Parameter]) -> Entries:
    yield entry, {}
    for position, parameter in enumerate(parameters):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{entry}{PART}{parameter.kind.description} arguments", {}
            continue
        facts: Facts = {"required": True} if parameter.default is parameter.empty else {}
        if parameter.default is None or type(parameter.default) in (bool, int, float, str):
            facts["default"] = repr(parameter.default)
        if parameter.kind is not parameter.KEYWORD_ONLY:
            facts["position"] = position
        yield f"{entry}{PART}{parameter.name}", facts
