"""The public surface of the installed vtsync, as one fact a line.

To record that of a new release:  python tests/promises/surface.py > tests/promises/surface.txt
"""

import dataclasses
import inspect
import tempfile
from importlib.metadata import entry_points

import typer
from pydantic import BaseModel

import vtsync
import vtsync_codec
import vtsync_server

# A fact is a subject and what holds for it. All facts are offers to callers, but for this kind.
DEMAND = "needs "
_PROTOCOLS = {"__enter__", "__exit__", "__aenter__", "__aexit__", "__bytes__", "__len__"}
_SCRIPTS = {
    script.name: inspect.getmodule(script.load())
    for script in entry_points(group="console_scripts")
    if script.name.startswith("vtsync")
}


def describe():
    facts = [*_exports(), *_commands(), *_exit_codes(), *_routes()]
    return {f"{subject}: {fact}" for subject, fact in facts}


def breaks(released, today):
    """What would stop a program written against `released`: offers gone, and demands added."""
    subjects = {line.partition(": ")[0] for line in released}
    gone = [line for line in released - today if f": {DEMAND}" not in line]
    added = [
        line
        for line in today - released
        if f": {DEMAND}" in line and line.partition(": ")[0] in subjects
    ]
    return sorted([f"gone: {line}" for line in gone] + [f"new: {line}" for line in added])


def signature_facts(function):
    if inspect.iscoroutinefunction(function):
        yield "is awaited"
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        name = parameter.name
        if name.startswith("_") or name in ("self", "cls"):
            continue
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            continue
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"takes {name} in place {place}"
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"takes {name}"
        yield from _default_facts(name, parameter.default is parameter.empty, parameter.default)


def _default_facts(name, is_required, default):
    """A number is a limit or a tuning, which a release may change."""
    if is_required:
        yield DEMAND + name
    elif isinstance(default, bool | str):
        yield f"{name} defaults to {str(default)!r}"


def _exports():
    for package in (vtsync, vtsync_codec, vtsync_server):
        for name in package.__all__:
            subject, value = f"{package.__name__}.{name}", getattr(package, name)
            yield subject, "exists"
            if inspect.isclass(value):
                yield from _class_facts(subject, value)
            elif callable(value):
                yield from ((subject, fact) for fact in signature_facts(value))


def _class_facts(subject, cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("vtsync")]
    facts = [f"{DEMAND}a subclass's {name}" for name in getattr(cls, "__abstractmethods__", ())]
    if issubclass(cls, BaseException):
        facts += [f"is caught as {base.__name__}" for base in cls.__mro__[1:-2]]
    if issubclass(cls, tuple):
        facts.append(f"unpacks to {', '.join(cls._fields)}")
    if dataclasses.is_dataclass(cls):
        facts += [f"has {field.name}" for field in dataclasses.fields(cls)]
    if issubclass(cls, BaseModel):
        for name, field in cls.model_fields.items():
            facts += [f"has {name}", *_default_facts(name, field.is_required(), field.default)]
    elif any({"__init__", "__new__"} & vars(base).keys() for base in own):
        facts += signature_facts(cls)
    yield from ((subject, fact) for fact in facts)

    for name in {name for base in own for name in vars(base)}:
        if name in _PROTOCOLS or not name.startswith(("_", "model_")):
            yield subject, f"has {name}"
            member = getattr(cls, name, None)
            if name not in _PROTOCOLS and (inspect.isfunction(member) or inspect.ismethod(member)):
                yield from ((f"{subject}.{name}", fact) for fact in signature_facts(member))


def _commands():
    for name, module in _SCRIPTS.items():
        yield from _command_facts(name, typer.main.get_command(module.app))


def _command_facts(subject, command):
    yield subject, "is a command"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            names = [f"argument {arguments.index(parameter) + 1}"]
        else:
            names = [*parameter.opts, *parameter.secondary_opts]
        is_flag = getattr(parameter, "is_flag", False)
        facts = [f"takes {name}" + (" as a flag" if is_flag else "") for name in names]
        facts += _default_facts(names[0], parameter.required, parameter.default)
        if parameter.multiple or parameter.nargs == -1:
            facts.append(f"{names[0]} may be repeated")
        if parameter.envvar:
            facts.append(f"{names[0]} is read from {parameter.envvar}")
        yield from ((subject, fact) for fact in facts)
    for name, each in getattr(command, "commands", {}).items():
        yield from _command_facts(f"{subject} {name}", each)


def _exit_codes():
    codes, server = _SCRIPTS["vtsync"].EXIT_CODES, _SCRIPTS["vtsync-server"]
    for name in vtsync.__all__:
        if name.endswith("Error"):
            code = next(codes[kind] for kind in codes if issubclass(getattr(vtsync, name), kind))
            yield "vtsync", f"exits with {code} on {name}"
    yield "vtsync-server", f"exits with {server._EXIT_DAMAGE} on damage"
    yield "vtsync-server", f"exits with {server._EXIT_FAILURE} on failure"


def _routes():
    with tempfile.TemporaryDirectory() as store:
        settings = vtsync_server.Settings(store=store, warm_up=False)
        document = vtsync_server.create_app(settings).openapi()
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            subject = f"{method.upper()} {path}"
            yield from ((subject, f"may answer {status}") for status in operation["responses"])
            for parameter in operation.get("parameters", ()):
                name = f"{parameter['name']} in the {parameter['in']}"
                yield subject, f"takes {name}"
                if parameter.get("required"):
                    yield subject, DEMAND + name
    for name, schema in document["components"]["schemas"].items():
        yield from ((f"JSON {name}", f"has {field}") for field in schema.get("properties", ()))


if __name__ == "__main__":
    print(*sorted(describe()), sep="\n")
