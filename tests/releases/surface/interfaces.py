"""Describes the installed release's commands, routes, settings, events and result files."""

import json
import tempfile
from collections.abc import Iterator
from enum import EnumType
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints

import typer.main
from fairwatt_cli.worker import ALL_SERVICES
from fairwatt_services.back_office.ledger.ledger import Ledger

from fairwatt.events.codec import ALL_EVENTS
from fairwatt.events.topics import TOPICS
from fairwatt.runtime.config import Deployment
from fairwatt.runtime.serving import Serving
from fairwatt.settings import Settings
from fairwatt_cli.main import build_app
from fairwatt_services.back_office.office import Office
from fairwatt_services.back_office.server.app import create_app
from tests.releases.surface.facts import PART, Facts, Surface

Entries = Iterator[tuple[str, Facts]]
Schema = dict[str, Any]


def describe_interfaces() -> Surface:
    entries = [
        *_commands("command fairwatt", typer.main.get_command(build_app())),
        *_routes(),
        *_settings(),
        *_events(),
    ]
    entries += [(f"service {name}", {}) for name in ALL_SERVICES]
    return json.loads(json.dumps(dict(entries), default=str))


def result_columns(results: Path) -> Surface:
    """A column keeps its place, since a spreadsheet may refer to it by letter."""
    return {
        f"result {file.name}{PART}{column}": {"position": position}
        for file in results.glob("*.csv")
        for position, column in enumerate(file.read_text().partition("\n")[0].split(","))
    }


def _commands(name: str, command: Any) -> Entries:
    yield name, {}
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    for parameter in command.params:
        facts = {"required": parameter.required, "allows": _choices(get_type_hints(command.callback)[parameter.name])}
        facts |= {} if parameter.required else {"default": parameter.default}
        flags = [*parameter.opts, *parameter.secondary_opts]
        for flag in [f"argument {arguments.index(parameter) + 1}"] if parameter in arguments else flags:
            yield f"{name}{PART}{flag}", facts
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", subcommand)


def _choices(annotation: Any) -> list[str]:
    if isinstance(annotation, EnumType):
        return [str(choice.value) for choice in annotation]
    if get_origin(annotation) is Literal:
        return [str(choice) for choice in get_args(annotation)]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def _routes() -> Entries:
    with tempfile.TemporaryDirectory() as scratch, Ledger(Path(scratch) / "ledger.duckdb") as ledger:
        app = create_app(Office(ledger))
    for route in app.routes:
        if not getattr(route, "include_in_schema", True):
            yield from ((f"page {method} {route.path}", {}) for method in route.methods - {"HEAD"})
    document = app.openapi()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            yield from _operation(f"api {method.upper()} {path}", operation, document)


def _operation(name: str, operation: Schema, document: Schema) -> Entries:
    yield name, {}
    for each in operation.get("parameters", ()):
        yield from _value(f"{name}{PART}{each['in']} {each['name']}", each["schema"], document, each["required"])
    for media_type, content in operation.get("requestBody", {}).get("content", {}).items():
        yield from _value(f"{name}{PART}body {media_type}", content.get("schema", {}), document)
    for status, response in operation["responses"].items():
        schema = response.get("content", {}).get("application/json", {}).get("schema", {})
        for field, facts in _value(f"{name}{PART}answer {status}", schema, document):
            yield field, {"always": facts["required"], "allows": facts["allows"]}


def _settings() -> Entries:
    schema = Settings.model_json_schema()
    yield from _value("settings", schema | {"title": "cooperative.toml"}, schema)
    yield "variables", {}
    for model in (Deployment, Serving):
        for name, field in model.model_fields.items():
            default = getattr(field.default, "get_secret_value", lambda field=field: field.default)()
            facts = {"required": True} if field.is_required() else {"default": default}
            yield f"variables{PART}{model.model_config['env_prefix']}{name.upper()}", facts


def _events() -> Entries:
    for event in ALL_EVENTS:
        schema = event.model_json_schema()
        yield from _value(f"event {event.model_fields['type'].default}", schema, schema)
    for name, topic in TOPICS.items():
        carried = [event.model_fields["type"].default for event in (*topic.from_outside, *topic.from_services)]
        yield f"topic {name}", {"allows": carried}


def _value(name: str, schema: Schema, document: Schema, required: bool = False) -> Entries:
    """A value and all of its fields. A field of several alternatives is required only if each requires it."""
    forms = list(_forms(schema, document))
    allows = {json.dumps(choice) for form in forms for choice in form.get("enum", [form.get("const")]) if choice}
    facts = {"required": required, "allows": sorted(allows | {form["type"] for form in forms if "type" in form})}
    objects = [form for form in forms if "properties" in form and form.get("title") != Settings.__name__]
    is_section = objects and isinstance(schema.get("default"), dict)
    yield name, facts | ({"default": schema["default"]} if "default" in schema and not is_section else {})
    for field in dict.fromkeys(field for form in objects for field in form["properties"]):
        versions = [form["properties"][field] for form in objects if field in form["properties"]]
        is_required = all(field in form.get("required", ()) for form in objects)
        yield from _value(f"{name}{PART}{field}", versions[0] | {"anyOf": versions}, document, is_required)


def _forms(schema: Schema, document: Schema) -> Iterator[Schema]:
    """Every alternative of a schema, and of the items that it holds."""
    if "$ref" in schema:
        target = document
        for key in schema["$ref"].split("/")[1:]:
            target = target[key]
        yield from _forms(target, document)
        return
    yield schema
    inner = [
        *schema.get("anyOf", ()),
        *schema.get("oneOf", ()),
        schema.get("items"),
        schema.get("additionalProperties"),
    ]
    for each in inner:
        if isinstance(each, dict):
            yield from _forms(each, document)
