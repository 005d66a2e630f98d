"""A planner cannot change a later episode through its briefing."""

import copy
import dataclasses
import pickle
from collections.abc import Mapping

import numpy as np
import pytest

from sar_gym import SaREnv


def parts(value):
    """All that can be reached from it by public names."""
    yield value
    if isinstance(value, Mapping):
        inner = value.values()
    elif isinstance(value, tuple | list):
        inner = value
    else:
        inner = [x for name, x in getattr(value, "__dict__", {}).items() if name[0] != "_"]
    for part in inner:
        if not callable(part):
            yield from parts(part)


@pytest.mark.parametrize(
    "copied", [lambda x: x, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
@pytest.mark.parametrize("name", ["paper", "river", "park"])
def test_nothing_in_it_can_be_written_to(name, copied):
    briefing = SaREnv(name).briefing
    assert len(briefing.sectors) == len(briefing.actions.sectors)  # these two are kept once read
    found = list(parts(copied(briefing)))
    assert not [part for part in found if isinstance(part, list | dict | set | bytearray)]
    tables = [part for part in found if isinstance(part, np.ndarray | np.void) and part.size]
    assert len(tables) > 15
    for table in tables:
        with pytest.raises(ValueError, match="read-only"):
            table[0] = table[0]
    for part in filter(dataclasses.is_dataclass, found):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(part, dataclasses.fields(part)[0].name, None)


def test_nor_by_a_fields_name_or_by_unlocking_a_table():
    static = SaREnv().briefing.setting
    with pytest.raises(ValueError, match="read-only"):
        static.params.reach = 1.0
    with pytest.raises(ValueError, match="read-only"):
        static.groups[-1].growth = 0.0
    with pytest.raises(ValueError, match="WRITEABLE"):
        static.types.setflags(write=True)
