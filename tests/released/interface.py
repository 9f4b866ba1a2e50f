"""The names that users' programs may rely on. `make interface` adds the new ones to their records."""

import dataclasses
import inspect
from pathlib import Path

import typer

import chainplan
from domain.model.tables import ROW_MODELS, Settings
from gateway.api.app import create_app
from gateway.board.site import SignInLink
from gateway.cli.app import app
from tests.released.answers import present_answers

NAMES, ANSWERS = (Path(__file__).with_name(name) for name in ("interface.txt", "answers.txt"))


def commands(command, words="chainplan"):
    options = [name for option in command.params for name in (*option.opts, *option.secondary_opts)]
    yield f"command {words}", [name for name in options if name.startswith("-")]
    for name, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{words} {name}")


def routes():
    schema = create_app(None, SignInLink("key")).openapi()

    def fields(part):
        if "$ref" in part:
            return fields(schema["components"]["schemas"][part["$ref"].rpartition("/")[2]])
        return [*part.get("properties", ()), *(name for one in part.get("anyOf", ()) for name in fields(one))]

    for path, methods in schema["paths"].items():
        for method, route in methods.items():
            body = route.get("requestBody", {}).get("content", {}).get("application/json", {})
            query = [
                parameter["name"] for parameter in route.get("parameters", ()) if parameter["in"] != "path"
            ]
            yield f"route {method.upper()} {path}", [*query, *fields(body.get("schema", {}))]


def columns():
    for table, row in {"settings": Settings, **ROW_MODELS}.items():
        yield f"table {table}", [field.alias or name for name, field in row.model_fields.items()]


def parameters(function):
    return [name for name in inspect.signature(function).parameters if name != "self"]


def python():
    yield "python chainplan", chainplan.__all__
    for name in chainplan.__all__:
        member = getattr(chainplan, name)
        if inspect.isfunction(member):
            yield f"python {name}", parameters(member)
        elif dataclasses.is_dataclass(member):
            yield f"python {name}", [field.name for field in dataclasses.fields(member)]
        elif hasattr(member, "model_fields"):
            yield f"python {name}", list(member.model_fields)
    for name, method in inspect.getmembers(chainplan.Client, inspect.isroutine):
        if not name.startswith("_"):
            yield f"python Client.{name}", parameters(method)


def present():
    found = (*commands(typer.main.get_command(app)), *routes(), *columns(), *python())
    return {thing: set(names) for thing, names in found}


def recorded(file=NAMES):
    lines = (line.rpartition(":") for line in file.read_text().splitlines())
    return {thing: set(names.split()) for thing, _, names in lines}


def lacking(wanted, found):
    return {
        thing: names - found.get(thing, set())
        for thing, names in wanted.items()
        if thing not in found or not names <= found[thing]
    }


def record(file, found):
    known = recorded(file)
    for thing, names in found.items():
        known.setdefault(thing, set()).update(names)
    file.write_text("".join(" ".join([f"{thing}:", *sorted(known[thing])]) + "\n" for thing in sorted(known)))


if __name__ == "__main__":
    record(NAMES, present())
    record(ANSWERS, present_answers())
