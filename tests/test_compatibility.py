"""What was released keeps working. Each release leaves a record in fixtures/."""

import json
from pathlib import Path

import pytest

import interface
import molconf

RELEASES = [
    json.loads(path.read_text())
    for path in sorted((Path(__file__).parent / "fixtures").glob("interface_*.json"))
]


@pytest.mark.parametrize("release", RELEASES)
def test_functions_classes_and_members(release):
    now = interface.library()
    assert set(release["library"]) <= set(now)
    for name, before in release["library"].items():
        if before is None:
            continue
        by_place = [p for p in before if "POSITIONAL" in p[1]]
        assert now[name][: len(by_place)] == by_place, name
        assert all(parameter in now[name] for parameter in before), name
        added = [p for p in now[name] if p not in before and "VAR_" not in p[1]]
        assert all(default is not None for _, _, default in added), name


@pytest.mark.parametrize("release", RELEASES)
def test_commands_and_flags(release):
    now = interface.commands()
    for command, flags in release["commands"].items():
        assert flags.items() <= now[command].items(), command


def test_json_keys(assigned, docked, monkeypatch):
    monkeypatch.setattr(molconf, "assign", lambda *_, **__: assigned)  # the same runs, made once
    monkeypatch.setattr(molconf, "dock", lambda *_, **__: docked)
    now = interface.json_keys()
    for release in RELEASES:
        for run, keys in release["json"].items():
            assert set(keys) <= set(now[run]), run
