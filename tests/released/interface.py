"""An interface written down as text, and what a caller of an older one would miss in it.

tools/record_release.py describes the release with these functions, and the tests describe today's
code with them.
"""

import argparse
import ast
import dataclasses
import inspect
import json
from pathlib import Path
from typing import NamedTuple

RELEASE = "f7b45d3"
RECORDED = Path(__file__).parent / RELEASE


class Argument(NamedTuple):
    kind: str
    position: int | None
    """None if it can be passed only by name."""
    default: str | None


def recorded(name):
    return json.loads((RECORDED / f"{name}.json").read_text(encoding="utf-8"))


def signature(function):
    """As one would type it, with no annotations and no private arguments."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if not parameter.name.startswith("_"):
            default = _default(function, parameter)
            parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(parameters))


def _default(function, parameter):
    if dataclasses.is_dataclass(function):
        for field in dataclasses.fields(function):
            if field.name == parameter.name and field.default_factory is not dataclasses.MISSING:
                return field.default_factory()
    return parameter.default


def breaks(released, today):
    """Each way in which a call written for the first signature could go wrong under the second."""
    old = _arguments(released)
    new = _arguments(today)
    problems = []
    for name, argument in old.items():
        if name not in new:
            problems.append(f"{name} is gone")
        elif argument not in (new[name], new[name]._replace(default=None)):  # it may gain a default
            problems.append(f"{name} was {argument}, and is {new[name]}")
    for name, argument in new.items():
        is_required = argument.default is None and argument.kind != "variadic"
        if name not in old and is_required:
            problems.append(f"{name} is new and has no default")
    return problems


def _arguments(text):
    [definition] = ast.parse(f"def function{text}: ...").body
    parsed = definition.args
    positional = parsed.posonlyargs + parsed.args
    defaults = [None] * (len(positional) - len(parsed.defaults)) + parsed.defaults
    arguments = {}
    for position, (argument, default) in enumerate(zip(positional, defaults, strict=True)):
        kind = "positional" if argument in parsed.posonlyargs else "positional or keyword"
        arguments[argument.arg] = Argument(kind, position, _source(default))
    for argument, default in zip(parsed.kwonlyargs, parsed.kw_defaults, strict=True):
        arguments[argument.arg] = Argument("keyword", None, _source(default))
    if parsed.vararg:
        arguments["*"] = Argument("variadic", len(positional), None)
    if parsed.kwarg:
        arguments["**"] = Argument("variadic", None, None)
    return arguments


def _source(default):
    return None if default is None else ast.unparse(default)


def flags(parser, command="saelib"):
    """How each flag and positional argument is read, under names such as ``saelib book DIR``."""
    described = {}
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                described |= flags(subparser, f"{command} {name}")
            continue
        for flag in action.option_strings or [action.metavar]:
            described[f"{command} {flag}"] = {
                "action": type(action).__name__.strip("_"),
                "nargs": action.nargs,
                "default": action.default,
                "required": action.required,
            }
    return described
