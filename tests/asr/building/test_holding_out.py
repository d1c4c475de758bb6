import pytest

from asr.building.material import hold_out
from training.data import Recording


def corpus(speakers, each, seconds):
    return [
        Recording(f"{s}-{u}", str(s), ("a",), seconds, "", None) for s in range(speakers) for u in range(each)
    ]


@pytest.mark.parametrize(("speakers", "each", "seconds"), [(6, 10, 5.0), (20, 400, 10.0), (74, 13, 3.0)])
def test_whole_speakers_are_held_out_whatever_their_size_or_order(speakers, each, seconds):
    recordings = corpus(speakers, each, seconds)
    kept, held = hold_out(recordings)
    assert 0 < len(held) <= len(recordings) / 6 and len(kept) + len(held) == len(recordings)
    assert not {item.speaker for item in kept} & {item.speaker for item in held}
    assert set(hold_out(recordings[::-1])[1]) == set(held)


def test_one_speaker_gives_a_tenth_of_the_utterances_and_a_tiny_corpus_none():
    assert len(hold_out(corpus(1, 100, 4.0))[1]) == 10
    assert hold_out(corpus(3, 3, 4.0))[1] == []
