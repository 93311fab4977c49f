"""The REST routes, as facts. Fields go by their path, as a schema's name is not on the wire."""

from pathlib import Path

from fastapi.routing import iter_route_contexts

from axicon_server.app import create_app
from axicon_server.archive.archive import Archive
from axicon_server.settings import Settings
from tests.releases.names import default_fact

_INTERNAL = "/api/v1/stations"


def route_facts():
    """Yield each route, parameter and field, with what a program may rely on."""
    app = create_app(Settings(), Archive(Path("unused")))
    yield from described_facts(app.openapi())
    for route in iter_route_contexts(app.routes):
        route = getattr(route, "starlette_route", None) or route
        is_socket = route.path and not getattr(route, "methods", None)
        if is_socket and not route.path.startswith(_INTERNAL):
            yield f"WebSocket {route.path}", {"route"}


def described_facts(description):
    """Yield the facts of an OpenAPI description."""
    schemas = description["components"]["schemas"]
    for path, operations in description["paths"].items():
        for method, operation in () if path.startswith(_INTERNAL) else operations.items():
            name, body = f"{method.upper()} {path}", operation.get("requestBody", {})
            required = ["body"] if body.get("required") else []
            for parameter in operation.get("parameters", ()):
                title = f"{parameter['in']} {parameter['name']}"
                required += [title] if parameter.get("required") else []
                yield from _schema(f"{name} {title}", parameter["schema"], schemas, sent=True)
            yield name, {f"requires ({', '.join(sorted(required))})"}
            yield from _content(f"{name} body", body, schemas, sent=True)
            for status, answer in operation["responses"].items():
                if status.startswith("2"):
                    yield name, {f"answers {status}"}
                    yield from _content(f"{name} answer", answer, schemas, sent=False)


def _content(name, message, schemas, *, sent):
    for media_type, content in message.get("content", {}).items():
        yield name, {media_type}
        yield from _schema(name, content.get("schema", {}), schemas, sent=sent)


def _schema(name, schema, schemas, *, sent, within=()):
    def inner(suffix, part):
        return _schema(name + suffix, part, schemas, sent=sent, within=within)

    if (reference := schema.get("$ref")) and reference not in within:
        within = (*within, reference)
        yield from inner("", schemas[reference.rpartition("/")[2]])
    for alternative in (*schema.get("anyOf", ()), *schema.get("oneOf", ())):
        yield from inner("", alternative)
    values = schema.get("enum", [schema["const"]] if "const" in schema else [])
    yield name, set(map(repr, values)) or {schema.get("format", schema.get("type"))} - {None}
    if not schema.keys() & {"type", "$ref", "anyOf", "oneOf"}:
        yield name, {"any"}
    if sent and "default" in schema:
        yield name, {default_fact(schema["default"])}
    if sent and "properties" in schema:
        yield name, {f"requires ({', '.join(sorted(schema.get('required', ())))})"}
    for field, part in schema.get("properties", {}).items():
        yield from inner(f".{field}", part)
    for place, part in enumerate(schema.get("prefixItems", ())):
        yield from inner(f"[{place}]", part)
    for keyword, suffix in (("items", "[]"), ("additionalProperties", ".*")):
        if isinstance(schema.get(keyword), dict):
            yield from inner(suffix, schema[keyword])
