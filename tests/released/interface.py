"""What users and programs may rely on, as data. Run as a script, it prints that for the tree that it is given."""

import dataclasses
import inspect
import json
import sys
from pathlib import Path

from svweave import api
from svweave.commands import build_parser


def _argument(action):
    return {
        "kind": type(action).__name__,
        "values": action.nargs,
        "required": action.required,
        "choices": list(action.choices or []),
        # The number of threads follows the machine.
        "default": None if action.dest == "threads" else repr(action.default),
    }


def _commands(parser, name="svweave"):
    arguments, positions = {}, 0
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for word, command in action.choices.items():
                yield from _commands(command, f"{name} {word}")
        elif action.option_strings:
            arguments |= dict.fromkeys(set(action.option_strings) - {"-h", "--help"}, _argument(action))
        else:
            positions += 1
            arguments[f"argument {positions}"] = _argument(action)
    yield name, dict(sorted(arguments.items()))


def _parameters(schema):
    for name, parameter in schema.get("properties", {}).items():
        yield name, {"default": parameter.get("default"), "choices": parameter.get("enum", [])}
    for group in schema.get("$defs", {}).values():
        yield from _parameters(group)


def _signature(function):
    return [str(each.replace(annotation=each.empty)) for each in inspect.signature(function).parameters.values()]


def _positional(function):
    return [each.name for each in inspect.signature(function).parameters.values() if each.kind != each.KEYWORD_ONLY]


def describe(tree):
    functions = {name: each for name in api.__all__ if inspect.isfunction(each := getattr(api, name))}
    graph = [field.name for field in dataclasses.fields(api.Graph)] + dir(api.Graph)
    return {
        "commands": dict(_commands(build_parser())),
        "pipeline": dict(_parameters(json.loads((tree / "nextflow_schema.json").read_text()))),
        "api": sorted(api.__all__),
        "signatures": {
            name: {"parameters": _signature(function), "positional": _positional(function)}
            for name, function in {**functions, "Settings": api.Settings}.items()
        },
        "graph": sorted({name for name in graph if not name.startswith("_")}),
    }


if __name__ == "__main__":
    for part, content in describe(Path(sys.argv[1])).items():
        rows = content.items() if isinstance(content, dict) else [("", content)]
        for name, value in rows:
            print(json.dumps([part, name, value]))
