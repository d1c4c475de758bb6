import io
import tarfile

import pytest

import asr
from recipes.shared import download
from recipes.telephone import simulate_calls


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
