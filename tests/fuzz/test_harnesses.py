import pytest

from fuzz import models, parsers
from fuzz.harnesses import HARNESSES, accepts, seeds_of

MODELS = ("manifest", "parts")
TAKE_ANY_TEXT = ("english", "script")


@pytest.mark.parametrize("name", HARNESSES)
def test_a_harness_takes_its_seeds_and_can_refuse(name, tmp_path):
    outcomes = [accepts(name, seed, tmp_path) for seed in seeds_of(name)]
    if name in MODELS:  # a seed of two bytes changes nothing, and the others do damage
        assert all(used for used, seed in zip(outcomes, seeds_of(name), strict=True) if len(seed) == 2)
        assert not all(outcomes)
    else:
        assert outcomes and all(outcomes)
        assert accepts(name, b"no such \xff thing", tmp_path) == (name in TAKE_ANY_TEXT)


def test_the_readers_are_the_folders_of_seeds():
    assert {path.name for path in parsers.SEEDS.iterdir() if path.is_dir()} == HARNESSES.keys() - MODELS


@pytest.mark.parametrize(("name", "part"), [("parts", 5), ("manifest", models.CONFIGURATION)])
def test_the_damage_reaches_an_encoder(name, part, tmp_path):
    model = [path.parent.name for path in models.STORED].index("version-2-encoder")
    removal = models.EDIT.pack(0, 19, 0, 0)  # of the first array, or of the first value
    assert accepts(name, bytes([model, part]), tmp_path)
    assert not accepts(name, bytes([model, part]) + removal, tmp_path)


def test_a_tree_with_its_slots_in_a_column_is_refused(tmp_path):
    assert not accepts("parts", bytes.fromhex("00030b0008030000"), tmp_path)
