"""The page at /docs, written from the OpenAPI document. It needs no script and no other host."""

from collections.abc import Iterator
from typing import Any

from markupsafe import Markup

from fairwatt.reporting.document import Document, Section, table
from fairwatt.runtime.serving import Serving

Node = dict[str, Any]


def reference_page(document: Node, serving: Serving) -> str:
    operations = [(f"{m.upper()} {path}", o) for path, item in document["paths"].items() for m, o in item.items()]
    link = Markup('<a href="#{0}">{1}</a>')
    index = [[link.format(operation["operationId"], name), operation["summary"]] for name, operation in operations]
    introduction = [
        document["info"]["description"],
        f"A request may hold {serving.max_request_bytes:,} bytes. A token may make {serving.requests_per_second:g} "
        f"requests a second, or {serving.request_burst:,} at once after a pause.",
        Markup('<p>For a code generator: <a href="openapi.json">openapi.json</a>.</p>'),
        table(["Route", "Does"], index),
    ]
    reference = _Reference(document["components"]["schemas"])
    sections = [Section(name, list(reference.blocks(operation))) for name, operation in operations]
    return Document("Fairwatt API", [Section("", introduction), *sections]).html()


class _Reference:
    def __init__(self, schemas: Node) -> None:
        self._schemas = schemas

    def blocks(self, operation: Node) -> Iterator[str]:
        yield Markup('<p id="{}">{}. {}</p>').format(
            operation["operationId"], operation["summary"], operation["description"]
        )
        if parameters := operation.get("parameters"):
            rows = [[p["name"], p["in"], self._type(p["schema"]), _about(p["schema"])] for p in parameters]
            yield table(["Parameter", "In", "Type", "Meaning"], rows)
        yield from self._content("Send", operation.get("requestBody", {}))
        status, answer = next(iter(operation["responses"].items()))
        yield from self._content(f"Answer {status}", answer)

    def _content(self, heading: str, body: Node) -> Iterator[str]:
        if content := body.get("content"):
            yield Markup("<h3>{}: {}</h3>").format(heading, " or ".join(content))
        objects = {o["title"]: o for media in (content or {}).values() for o in self._objects(media.get("schema", {}))}
        for title, schema in objects.items():
            yield Markup("<p><b>{}</b> {}</p>").format(title, schema.get("description", ""))
            required = schema.get("required", ())
            fields = schema["properties"].items()
            rows = [[name, self._type(field), name in required, _about(field)] for name, field in fields]
            yield table(["Field", "Type", "Required", "Meaning"], rows)

    def _resolved(self, schema: Node) -> Node:
        return self._schemas[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema

    def _objects(self, schema: Node) -> Iterator[Node]:
        schema = self._resolved(schema)
        if "properties" in schema:
            yield schema
        inner = [*schema.get("anyOf", ()), *schema.get("properties", {}).values()]
        for part in [*inner, schema["items"]] if "items" in schema else inner:
            yield from self._objects(part)

    def _type(self, schema: Node) -> str:
        schema = self._resolved(schema)
        if "anyOf" in schema:
            return " or ".join(self._type(part) for part in schema["anyOf"] if part.get("type") != "null")
        if "enum" in schema or "const" in schema:
            return " | ".join(map(str, schema.get("enum") or [schema["const"]]))
        if schema.get("type") == "array":
            return f"list of {self._type(schema['items'])}" if "items" in schema else "pair of numbers"
        return "time" if "examples" in schema else str(schema["title" if "properties" in schema else "type"])


def _about(schema: Node) -> str:
    has_default = schema.get("default") not in (None, "", [])
    default = f" By default {str(schema['default']).lower()}." if has_default else ""
    return f"{schema.get('description', '')}{default}".strip()
