"""Which tiers of a TextGrid or an ELAN file are speech, and the utterances that they give."""

import numpy as np
import pytest
import soundfile

import asr
from asr.aligning import with_text_file
from asr.corpus import read_references
from asr.corpus.annotations import with_tiers
from asr.corpus.tier_channels import with_tier_channels
from tests.asr.corpus.annotating import add_dependent, elan_document, save_in_praat
from tests.asr.corpus.files import sentences, write_files

ABE = [(0, 2, "the cat sat"), (3, 5, "on the mat")]
ABE_WORDS = [(0.2, 0.5, "the"), (0.5, 1, "cat"), (1.2, 1.8, "sat"), (3.1, 3.4, "on"), (3.4, 4, "the")]
ABE_WORDS += [(4, 4.5, "mat")]
FRENCH = [(0, 2, "le chat s'est assis"), (3, 5, "sur le tapis")]
ZOE = [(1, 2.5, "did it")]
PHONES = [(0.2, 0.3, "DH"), (0.3, 0.4, "AH"), (0.5, 0.6, "K"), (0.6, 0.7, "AE")]


def corpus_of(folder, tiers, seconds=6):
    save_in_praat(folder / "a.TextGrid", tiers, seconds)
    return asr.read_corpus(write_files(folder, audio=[] if (folder / "a.wav").exists() else ["a.wav"]))


def rows(corpus):
    return [(own.start, own.end, " ".join(own.words)) for own in corpus.utterances]


@pytest.mark.parametrize(
    ("others", "is_named"),
    [
        ({"Abe - phones": PHONES, "notes": ZOE, "door": [(1.0, "bang")]}, False),
        ({"phones_Abe": PHONES}, True),
        ({"segments": PHONES}, True),
        ({"Translation": FRENCH[:1]}, True),
        ({"gloss@Abe": ZOE, "ft": ZOE}, True),
        ({"English": FRENCH[:1]}, True),
        ({"français": FRENCH}, True),
        ({"word": ABE_WORDS[1:2]}, True),
        ({"word": [(0.5, 1, "TRAP")]}, True),
        ({"target": [ABE_WORDS[1], ABE_WORDS[5]]}, True),
        ({"Abe - words": ABE_WORDS}, True),
    ],
)
def test_a_tier_that_describes_speech_is_no_speaker(tmp_path, others, is_named):
    corpus = corpus_of(tmp_path, {"Abe": ABE, **others})
    assert rows(corpus) == ABE and {own.speaker for own in corpus.utterances} == {"a"}
    assert [all(name in own.message for name in others) for own in corpus.warnings] == [True] * is_named


@pytest.mark.parametrize("name", ["Zoe", "GE", "Mau", "Wordsworth", "English", "Zoe - words"])
def test_a_second_speaker_is_kept(tmp_path, name):
    corpus = corpus_of(tmp_path, {"Abe": ABE, name: ZOE})
    assert rows(corpus) == sorted(ABE + ZOE) and not corpus.warnings
    assert corpus.utterances[1].speaker == f"a-{name.removesuffix(' - words')}"


def test_single_words_are_joined_between_pauses_and_keep_their_times(tmp_path):
    corpus = corpus_of(tmp_path, {"words": ABE_WORDS, "aside": [(5, 6, "a cough")]})
    assert rows(corpus) == [(0.2, 1.8, "the cat sat"), (3.1, 4.5, "on the mat")]
    assert sentences(read_references(tmp_path)) == {"a": "the cat sat on the mat"}


def test_an_aligners_grid_gives_training_some_silence(tmp_path):
    corpus = corpus_of(tmp_path, {"words": ABE_WORDS, "phones": PHONES}, seconds=4.6)
    assert rows(corpus) == [(0, 2.05, "the cat sat"), (2.85, 4.6, "on the mat")]


def test_sentences_in_a_words_tier_are_not_joined(tmp_path):
    touching = [(1, 2, "the cat"), (2, 3, "the mat")]
    assert rows(corpus_of(tmp_path, {"words": touching})) == touching


def test_tiers_can_be_chosen(tmp_path):
    save_in_praat(tmp_path / "b.TextGrid", {"Zoe": ZOE}, 6)
    corpus = corpus_of(write_files(tmp_path, audio=["b.wav"]), {"Abe": ABE, "translation [fr]": FRENCH})
    for name in ("translation [fr]", "trans*"):
        chosen = with_tiers(corpus, [name])
        assert rows(chosen) == FRENCH and corpus.warnings and not chosen.warnings
        assert [(own.source[-10:], '"Zoe"' in own.message) for own in chosen.failures] == [
            ("b.TextGrid", True)
        ]
    with pytest.raises(asr.InputError, match=r'"Zoey"\. Choose from "Abe"'):
        with_tiers(corpus, ["Abe", "Zoey"])


def test_intervals_beyond_the_stated_size_are_not_lost_unseen(tmp_path):
    path = save_in_praat(tmp_path / "a.TextGrid", {"Abe": ABE}, 5)
    path.write_text(path.read_text().replace("intervals: size = 3", "intervals: size = 2"))
    with pytest.raises(asr.InputError, match="line 24: there is more"):
        with_text_file("a.wav", path)


@pytest.mark.parametrize("order", [("Abe", "Zoe"), ("Zoe", "Abe")])
def test_a_tier_gets_the_channel_in_which_it_is_heard(tmp_path, order):
    """Zoe's microphone is 20 dB weaker, so that she is louder in Abe's channel than in her own."""
    tiers = {"Abe": ABE, "Zoe": ZOE}
    voices = np.random.default_rng(0).normal(0, 0.1, (6 * 8000, 2))
    times = np.arange(len(voices)) / 8000
    for column, own in enumerate(tiers.values()):
        voices[:, column] *= sum((start < times) & (times < end) for start, end, _ in own)
    soundfile.write(tmp_path / "a.wav", voices @ [[1, 0.02], [0.2, 0.1]], 8000)
    corpus = corpus_of(tmp_path, {name: tiers[name] for name in order})
    apart = with_tier_channels(corpus, "apart")
    assert {(own.speaker, own.channel, own.channel_name) for own in apart.utterances} == {
        ("a-Abe", 0, "A"),
        ("a-Zoe", 1, "B"),
    }
    assert len(apart.warnings) == (order[0] == "Zoe")
    assert with_tier_channels(with_tiers(corpus, ["Zoe"]), "apart").utterances[0].channel == 1
    assert with_tier_channels(corpus, None) == corpus


def test_an_elan_files_speakers_are_its_highest_tiers_with_text(tmp_path):
    document = elan_document({"Abe": [(0, 2000, "a & b")], "ref@Zoe": [(1000, 2500, "story.001")], "Kid": []})
    add_dependent(document, "Abe in French", "Abe", [(500, "a et b")])
    add_dependent(document, "tx@Zoe", "ref@Zoe", [(1500, "did it")])
    add_dependent(document, "other", "ref@Zoe", [(1500, "vraiment")])
    document.to_file(write_files(tmp_path, audio=["a.wav"]) / "a.eaf")
    corpus = asr.read_corpus(tmp_path)
    assert rows(corpus) == [(0, 2, "a & b"), (1, 2.5, "did it")]
    assert [own.speaker for own in corpus.utterances] == ["a-Abe", "a-tx@Zoe"]
    assert rows(with_tiers(corpus, ["other"])) == [(1, 2.5, "vraiment")]


def test_elans_participants_may_share_their_times(tmp_path):
    both = [(0, 1000, "yes"), (2000, 3000, "no")]
    elan_document({"Abe": both, "Zoe": both}).to_file(tmp_path / "a.eaf")
    assert len(with_text_file("a.wav", tmp_path / "a.eaf").utterances) == 4


def test_elans_times_count_from_the_origin_of_the_recording(tmp_path):
    document = elan_document({"Abe": [(0, 2000, "yes")]})
    document.add_linked_file("file:///C:/film.mp4", mimetype="video/mp4", time_origin=9000)
    document.add_linked_file("file:///C:/My%20Talk.wav", time_origin=1500)
    document.to_file(tmp_path / "a.eaf")
    assert rows(with_text_file("my talk.flac", tmp_path / "a.eaf")) == [(1.5, 3.5, "yes")]


def elan_text(slots, annotations):
    order = "".join(
        f'<TIME_SLOT TIME_SLOT_ID="{at}" {"" if time is None else f"TIME_VALUE={str(time)!r}"}/>'
        for at, time in enumerate(slots)
    )
    tier = "".join(
        f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="{text}" TIME_SLOT_REF1="{first}" '
        f'TIME_SLOT_REF2="{last}"><ANNOTATION_VALUE>{text}</ANNOTATION_VALUE></ALIGNABLE_ANNOTATION></ANNOTATION>'
        for first, last, text in annotations
    )
    body = f'<TIME_ORDER>{order}</TIME_ORDER>\n<TIER TIER_ID="A">{tier}</TIER>'
    return f"<ANNOTATION_DOCUMENT>{body}</ANNOTATION_DOCUMENT>"


def test_subdivisions_without_times_are_one_utterance(tmp_path):
    text = elan_text([1000, None, 1500, None, 3000], [(0, 1, "a"), (1, 3, "b"), (3, 4, "c")])
    assert rows(with_text_file("a.wav", write_files(tmp_path, {"a.eaf": text}) / "a.eaf")) == [
        (1, 3, "a b c")
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (elan_text([0, 1], [(0, 1, "a")])[:-9], "line 2: this is not a whole ELAN file"),
        (elan_text([0, 1], [(0, 2, "a")]), "time slot that is absent"),
        (elan_text([5, 1], [(0, 1, "a")]), "ends before it starts"),
        (elan_text([0, "1.5s"], []), "not a time"),
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + elan_text([], []), "DOCTYPE"),
        ('<?xml version="1.0"?><Trans>hello</Trans>', "not an ELAN file"),
    ],
)
def test_a_damaged_elan_file_is_refused(tmp_path, text, message):
    corpus = asr.read_corpus(write_files(tmp_path, {"a.eaf": text}, ["a.wav"]))
    assert not corpus.utterances and message in str(corpus.failures[0])
