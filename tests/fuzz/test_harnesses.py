import pytest

from fuzz.harnesses import HARNESSES, accepts, seeds_of


@pytest.mark.parametrize("name", HARNESSES)
def test_a_harness_takes_its_seeds_and_can_refuse(name, tmp_path):
    outcomes = [accepts(name, seed, tmp_path) for seed in seeds_of(name)]
    if name in ("manifest", "parts"):  # the first seed changes nothing, and the others do damage
        assert outcomes[0] and not all(outcomes)
    else:
        assert all(outcomes) and not accepts(name, b"no such thing", tmp_path)


def test_a_tree_with_its_slots_in_a_column_is_refused(tmp_path):
    assert not accepts("parts", bytes.fromhex("00030b0008030000"), tmp_path)
