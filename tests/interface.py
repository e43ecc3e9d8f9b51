"""Describe the public interface as plain data. Run this file to record a release."""

import inspect
import json
import sys
from importlib import import_module

import typer

import molconf
from helpers import invoke, write
from molconf_cli.app import app


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default).split(" at 0x")[0]]
        for p in inspect.signature(function).parameters.values()
        if not p.name.startswith("_")
    ]


def public_objects():
    for module in (molconf, import_module("molconf.snl")):
        yield from ((f"{module.__name__}.{name}", getattr(module, name)) for name in module.__all__)
    for name, value in vars(import_module("molconf.sklearn")).items():
        if name[0] != "_" and getattr(value, "__module__", "") == "molconf.sklearn":
            yield f"molconf.sklearn.{name}", value


def library():
    """The parameters of each function, class and method; None for any other member."""
    found = {}
    for name, value in public_objects():
        if not inspect.isclass(value):
            found[name] = parameters(value) if callable(value) else None
            continue
        own = [base for base in value.__mro__ if base.__module__.startswith("molconf")]
        found[name] = parameters(value.__init__) if inspect.isfunction(value.__init__) else None
        for base in own:
            for member in {*vars(base), *vars(base).get("__annotations__", ())}:
                if member[0] != "_" and not member.startswith("set_"):
                    method = getattr(value, member, None)
                    plain = inspect.isfunction(method) or inspect.ismethod(method)
                    found[f"{name}.{member}"] = parameters(method) if plain else None
    return found


def commands(command=None, path="molconf"):
    """Each command's flags and arguments, with their defaults."""
    command = command or typer.main.get_command(app)
    found = {path: {f: str(p.default) for p in command.params for f in p.opts + p.secondary_opts}}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands(inner, f"{path} {name}")
    return found


def keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if not isinstance(value, dict):
        return set()
    return {k for name, item in value.items() for k in {path + name, *keys(item, f"{path}{name}.")}}


def json_keys():
    write("square.csv", "i,j,distance\na,b,1\nb,c,1\nc,d,1\nd,a,1\na,c,1.414\nb,d,1.414\n")
    runs = [
        "fold 1A8O --no-report",
        "fold 1LCD_simulated.nef --models 2 --reference 1LCD --no-report",
        "assign 1LCD_peaks.nef --models 1 --no-report",
        "complete 1A8O --rebuild A:195-197 --no-report",
        "dock 1LCD_protein.pdb 1LCD_dna.pdb 1LCD_contacts.csv --reference 1LCD --no-report",
        "restraints 1LCD_simulated.nef -o out.nef",
        "check 1LCD",
        "rmsd 1LCD 1LCD",
        "view 1A8O --no-open",
        "embed square.csv --dim 2",
        "sphere square.csv --dim 2",
        "snl generate square -n 100",
        "batch 1A8O --out runs --workers 1",
    ]
    found = {run: keys(invoke(*run.split())) for run in runs}
    return {run: sorted(key for key in found[run] if ".worst." not in key) for run in runs}


if __name__ == "__main__":
    record = {"library": library(), "commands": commands(), "json": json_keys()}
    lines = (
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(entries.items()))
        + "\n}"
        for part, entries in record.items()
    )
    sys.stdout.write("{" + ",\n".join(lines) + "}\n")
