import io
import tarfile
import tomllib

import pytest
import soundfile

import asr
from asr.building.plan import read_plan
from recipes import adaptation, discriminative, kingsbury, subsets
from recipes.shared import download
from recipes.synthetic import Synthesiser
from recipes.telephone import simulate_calls
from tests.commands import ROOT


def test_a_download_unpacks_one_member_and_a_failed_one_leaves_nothing(tmp_path):
    with tarfile.open(tmp_path / "set.tar.gz", "w:gz") as archive:
        member = tarfile.TarInfo("Top/set/a.txt")
        member.size = 2
        archive.addfile(member, io.BytesIO(b"hi"))
    download((tmp_path / "set.tar.gz").as_uri(), tmp_path / "out", "set", "Top/set")
    with pytest.raises(asr.InputError, match="could not be fetched"):
        download((tmp_path / "absent.tar.gz").as_uri(), tmp_path / "out", "other", "Top/other")
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["set"]
    assert (tmp_path / "out" / "set" / "a.txt").read_text() == "hi"


def test_simulated_calls_keep_each_speaker_on_one_side(data, tmp_path):
    source = asr.read_corpus(data / "librispeech" / "dev")
    calls = asr.read_corpus(simulate_calls(data / "librispeech" / "dev", tmp_path, turns=2))
    sides = [(utterance.recording, utterance.channel) for utterance in calls.utterances]
    speakers = [utterance.speaker for utterance in calls.utterances]
    assert len(set(sides)) == len(set(zip(sides, speakers, strict=True))) == 12 and not calls.failures
    assert len(sides) == 24 and sides == sorted(sides)  # as sclite needs them
    assert {utterance.words for utterance in calls.utterances} <= {
        utterance.words for utterance in source.utterances
    }


@pytest.mark.parametrize("recipe", [adaptation, discriminative, kingsbury], ids=lambda each: each.__name__)
def test_each_row_of_a_comparison_makes_a_plan_with_the_row_that_it_is_set_against(recipe):
    comparisons = recipe.COMPARISONS
    for name, row in comparisons.rows.items():
        plan = read_plan(comparisons.preset, comparisons.config(comparisons.needed([name])), None)
        assert {name, row.against or name} <= plan.passes.by_name.keys() <= comparisons.rows.keys()


def test_the_subsets_are_those_of_the_published_figures(data, tmp_path):
    sets = {name: asr.read_corpus(data / "librispeech" / name) for name in ("dev", "test")}
    both = asr.Corpus((*sets["test"].utterances, *sets["dev"].utterances))
    counts = tomllib.loads((ROOT / "recipes" / "subsets.toml").read_text())
    for name, corpus in sets.items():
        assert {each.id for each in subsets.chosen(both, counts[name])} == {
            each.id for each in corpus.utterances
        }
    with pytest.raises(asr.InputError, match="reader"):
        subsets.chosen(both, counts["train-more"])
    two = subsets.chosen(both, [[1188, 2]])
    subsets.write_set(two, tmp_path)
    written = asr.read_corpus(tmp_path).utterances
    assert [(each.id, each.words) for each in written] == [(each.id, each.words) for each in two]
    assert 13_000 < 8 * written[0].audio.stat().st_size / soundfile.info(written[0].audio).duration < 19_000


def test_synthetic_speech_is_the_same_whatever_was_spoken_before():
    first, second = (Synthesiser().speak("close the window", "f2", 150, 50) for _ in range(2))
    assert len(first) > 10_000 and first.tolist() == second.tolist()
