"""A call or a command that a release took is still taken, with the same defaults."""

import json
from pathlib import Path

import pytest

from tests.promises.surface import MODELS, flags, names

pytestmark = pytest.mark.quick
RECORDS = sorted(Path(__file__).parent.glob("surface-*.jsonl"))
every_release = pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.stem)


def recorded(record, kind):
    lines = map(json.loads, record.read_text().splitlines())
    found = {name: value for part, name, value in lines if part == kind}
    assert len(found) > 10
    return found


def positional(parameters):
    return [name for name, kind, _ in parameters if kind.startswith("POSITIONAL")]


@every_release
def test_every_signature_is_still_offered(record):
    now = names()
    for name, then in recorded(record, "names").items():
        assert name in now
        if then is not None:
            assert [p for p in then if p not in now[name]] == [], name
            assert positional(now[name])[: len(positional(then))] == positional(then), name
            added = [p for p in now[name] if p not in then and not p[1].startswith("VAR")]
            assert all(default is not None for _, _, default in added), name


@every_release
def test_every_flag_and_model_name_is_still_offered(record):
    now = flags()
    for flag, then in recorded(record, "flags").items():
        assert now[flag]["default"] == then["default"], flag
        assert set(then["choices"]) <= set(now[flag]["choices"]), flag
    assert recorded(record, "models").items() <= MODELS.items()
