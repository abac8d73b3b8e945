"""What programs can rely on, one fact to a line. At a release: python -m tests.surface > tests/surface.txt"""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import rtpitch
from rtpitch.cli import build_parser
from rtpitch.protocol.messages import schema
from rtpitch.protocol.options import ListenOptions, TrackOptions

MODULES = "rtpitch", "rtpitch.client", "rtpitch.client.aio", "rtpitch.notes", "rtpitch.audio.demo"
REQUIRED = "is required"


def _default(value):
    if value is inspect.Parameter.empty:
        return REQUIRED
    return f"= {value!r}" if isinstance(value, str | int | float | tuple | None) else "is optional"


def parameters(name, function):
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL):
            yield f"{name}: takes {parameter.kind.description} arguments"
        elif parameter.name != "self":
            yield f"{name}: {parameter.name} {_default(parameter.default)}"
            if parameter.kind != parameter.KEYWORD_ONLY:
                yield f"{name}: argument {place} is {parameter.name}"


def _is_ours(value):
    return getattr(value, "__module__", "").startswith("rtpitch")


def _class(name, kind):
    yield from (f"{name}: is a {base.__name__}" for base in kind.__mro__[1:] if issubclass(base, Exception))
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    members = {member for base in filter(_is_ours, kind.__mro__) for member in vars(base)}
    for member in {*members, *fields, *getattr(kind, "model_fields", ())}:
        if not member.startswith(("_", "model_")):
            yield f"{name}: has {member}"
            if inspect.isroutine(value := getattr(kind, member, None)) and _is_ours(value):
                yield from parameters(f"{name}.{member}", value)
    if not issubclass(kind, Exception):
        yield from parameters(name, kind)


def python():
    for module in map(import_module, MODULES):
        own = [
            name
            for name, value in vars(module).items()
            if getattr(value, "__module__", "") == module.__name__
        ]
        constants = [name for name in vars(module) if name.isupper()]
        for short in getattr(
            module, "__all__", [name for name in own + constants if not name.startswith("_")]
        ):
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            yield f"{name}: exists"
            if inspect.isclass(value):
                yield from _class(name, value)
            elif inspect.isfunction(value):
                yield from parameters(name, value)


def flags():
    commands = next(action for action in build_parser()._actions if isinstance(action.choices, dict))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.metavar]:
                name = f"rtpitch {command}: {flag}"
                yield f"{name} {REQUIRED if action.required else _default(action.default)}"
                yield f"{name} takes {'no value' if action.nargs == 0 else 'a value'}"
                yield from (f"{name} can be {choice}" for choice in action.choices or ())


def _fields(name, model):
    for field, described in model["properties"].items():
        for form in described.get("anyOf", [described]):
            yield f"{name}: {field} can be {form.get('type') or form['$ref'].rpartition('/')[2]}"
            values = [form["const"]] if "const" in form else form.get("enum", ())
            yield from (f"{name}: {field} can be {value!r}" for value in values)


def protocol():
    for name, model in schema()["$defs"].items():
        yield from _fields(f"message {name}", model)
        yield from (f"message {name}: {field} is always sent" for field in model.get("required", ()))
    for route, options in ("/v1/listen", ListenOptions), ("/v1/track", TrackOptions):
        yield from _fields(route, options.model_json_schema())
        for name, field in options.model_fields.items():
            yield f"{route}: {name} {REQUIRED if field.is_required() else _default(field.default)}"


def javascript():
    declared = (Path(rtpitch.__file__).parents[1] / "clients/js/rtpitch.d.ts").read_text()
    for name, body in re.findall(
        r"^export (?:declare )?\w+ (\w+)(.*(?:\n[ }].*|\n(?=\n ))*)", declared, re.MULTILINE
    ):
        yield f"rtpitch.js {name}: exists"
        members = re.findall(r"^  (?:readonly |static )*(\w+)[?:(<]", body, re.MULTILINE)
        yield from (f"rtpitch.js {name}: has {member}" for member in members)


def facts():
    return {*python(), *flags(), *protocol(), *javascript()}


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
