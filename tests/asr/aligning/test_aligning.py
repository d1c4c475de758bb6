"""The stored tiny model on synthetic speech, whose words are spoken one by one and so have known times."""

import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
from praatio import textgrid

import asr
from adaptation.feature_space import normalised
from adaptation.network_system import NetworkSystem
from asr.aligning.confidence import wholly_wrong
from asr.aligning.texts import with_text_file
from asr.formats.json import read_json
from asr.model.folder import MANIFEST, Model, save_part
from asr.recognition.adapting import SpeakerAdapter
from benchmarks.alignment import join, paired
from decoder.arrays import floats, ints
from decoder.model.tdnn import Layer, Network
from decoder.search.filler import FillerScores
from frontend.speech import Speech
from recipes.synthetic import LEXICON, Synthesiser
from tests.commands import run_asr

STORED = Path(__file__).parents[2] / "stored" / "version-1"
MODEL, SPEECH = STORED / "model", STORED / "speech.flac"
SAID = "close call five six zero one"


@pytest.fixture(scope="module")
def unadapted(tmp_path_factory):
    """The model with its first pass alone."""
    folder = shutil.copytree(MODEL, tmp_path_factory.mktemp("aligning") / "model")
    manifest = json.loads((folder / MANIFEST).read_text())
    manifest |= {"final": "P1", "passes": {"P1": manifest["passes"]["P1"]}}
    (folder / MANIFEST).write_text(json.dumps(manifest))
    return folder


@pytest.fixture(scope="module")
def talk(tmp_path_factory):
    """Four minutes: the file, its words, and the start and end of each."""
    synthesiser, random = Synthesiser(), np.random.default_rng(0)
    sounds = {word: 0.5 * np.trim_zeros(synthesiser.speak(word, "m1", 160, 50)) for word in LEXICON}
    words = random.choice(list(LEXICON), 360).tolist()
    pauses = random.choice([0.05, 0.3, 3.0], len(words), p=[0.8, 0.19, 0.01])
    parts = [
        part
        for word, pause in zip(words, pauses, strict=True)
        for part in (np.zeros(int(pause * synthesiser.rate)), sounds[word])
    ]
    samples, path = np.concatenate(parts), tmp_path_factory.mktemp("talk") / "talk.wav"
    soundfile.write(path, samples + random.normal(scale=1e-3, size=len(samples)), synthesiser.rate)
    return path, words, np.cumsum(list(map(len, parts))).reshape(-1, 2) / synthesiser.rate


def in_place(words, spans):
    """The share of the spoken words that have an aligned word of their spelling centred in them."""
    middles = [(word.text, (word.start + word.end) / 2) for word in words]
    return np.mean(
        [any(text == own and start < at < end for own, at in middles) for text, start, end in spans]
    )


def spans_of(talk, kept):
    _, words, times = talk
    return [(words[at], *times[at]) for at in kept]


def test_ordinary_text_keeps_its_spelling_and_gets_phones():
    result = asr.align(SPEECH, "“Close” — call: 5-6, 01.", model=MODEL)
    assert [word.text for word in result.words] == ["“Close” —", "call:", "5-6,", "01."] and not result.flags
    phones = [phone for word in result.words for phone in word.phones]
    assert [phone.text for phone in phones] == " ".join(map(LEXICON.get, SAID.split())).split()
    edges = [time for phone in phones for time in (phone.start, phone.end)]
    assert edges == sorted(edges) and 0.2 < edges[0] < 0.35 and edges[-1] < result.end


def test_a_model_with_only_a_network_aligns(unadapted, tmp_path):
    """The network is fitted to the Gaussians' scores of this recording, through random hidden units."""
    model, random = Model.open(unadapted), np.random.default_rng(0)
    speech = Speech(model.front_end, [soundfile.read(SPEECH, dtype="float32")[0]])
    hmms, (features,) = SpeakerAdapter(model, speech).adapted("P1")
    (inputs,) = normalised(model.first_system.statics(speech))
    hidden = Layer(floats(random.normal(size=(5, 300, inputs.shape[1]))), floats(np.zeros(300)), "relu")
    weight = np.linalg.lstsq(hidden.apply(inputs), hmms.acoustic.log_likelihoods(features))[0]
    zeros = floats(np.zeros(hmms.state_count))
    network = Network((hidden, Layer(floats(weight.T[None]), zeros)), 1, zeros, ints([]))
    part = save_part(tmp_path, NetworkSystem(hmms.with_acoustic(network), filters=0).to_arrays())
    others = {f"system.{name}": None for name in model.system_names}
    model.with_parts(others | {f"system.{model.passes['P1'].system}": part}).save(tmp_path / "model")

    result = asr.align(SPEECH, "close call zero one", model=tmp_path / "model")
    expected = asr.align(SPEECH, "close call zero one", model=unadapted)
    assert [flag.kind for flag in result.flags] == ["missing"]
    np.testing.assert_allclose(*([word.start for word in own.words] for own in (result, expected)), atol=0.05)


def test_a_word_without_a_pronunciation_takes_its_sound(unadapted):
    true = asr.align(SPEECH, SAID, model=unadapted).words[2]
    result = asr.align(SPEECH, SAID.replace("five", "五"), model=unadapted)
    assert [phone.text for phone in result.words[2].phones] == ["spn"] and not result.flags
    assert (result.words[2].start, result.words[2].end) == pytest.approx((true.start, true.end), abs=0.06)


@pytest.mark.parametrize(
    ("text", "kind", "flagged", "left"),
    [
        ("close call zero one", "missing", "", 4),
        ("close call five window six zero one", "added", "window", 6),
        ("close call five door zero one", "wrong", "door", 6),
    ],
)
def test_a_slip_is_flagged(unadapted, text, kind, flagged, left):
    result = asr.align(SPEECH, text, model=unadapted)
    assert [(flag.kind, flag.text) for flag in result.flags] == [(kind, flagged)]
    assert len(result.words) == left and 1.0 < result.flags[0].start <= result.flags[0].end < 2.1


def test_a_long_recording_aligns_around_missing_added_and_wrong_passages(talk, unadapted):
    path, words, times = talk
    unsaid = np.random.default_rng(1).choice(list(LEXICON), 400).tolist()
    text = [*words[:40], *words[171:230], *unsaid, *words[230:290], *["window"] * 20, *words[310:]]
    result = asr.align(path, " ".join(text), model=unadapted)
    kept = [*range(40), *range(171, 290), *range(310, 360)]
    assert in_place(result.words, spans_of(talk, kept)) >= 0.98
    assert [flag.kind for flag in result.flags] == ["missing", "added", "wrong"]
    expected = [(times[40, 0], times[170, 1]), (times[229, 1], times[230, 0]), (times[290, 0], times[309, 1])]
    np.testing.assert_allclose([(flag.start, flag.end) for flag in result.flags], expected, atol=1.0)
    assert len(result.flags[1].text.split()) == 400


def test_an_excerpt_is_found(talk, unadapted):
    result = asr.align(talk[0], " ".join(talk[1][200:220]), model=unadapted)
    assert in_place(result.words, spans_of(talk, range(200, 220))) == 1
    assert [flag.kind for flag in result.flags] == ["missing", "missing"]


def test_a_recording_that_repeats_itself_keeps_its_place(unadapted, tmp_path):
    samples, rate = soundfile.read(SPEECH)
    soundfile.write(tmp_path / "again.wav", np.tile(samples, 40), rate)
    result = asr.align(tmp_path / "again.wav", f"{SAID} " * 40, model=unadapted)
    starts = np.reshape([word.start for word in result.words], (40, 6))
    np.testing.assert_allclose(np.diff(starts, axis=0), len(samples) / rate, atol=0.05)


@pytest.mark.parametrize("seconds", [0.01, 2, 80])
def test_nothing_is_said_in_silence(seconds, tmp_path):
    soundfile.write(tmp_path / "silence.wav", np.zeros(int(16000 * seconds)), 16000)
    result = asr.align(tmp_path / "silence.wav", SAID, model=MODEL)
    assert not result.words and [(flag.kind, flag.text) for flag in result.flags] == [("added", SAID)]


def test_labels_and_bracketed_phrases_take_no_time(unadapted):
    plain = asr.align(SPEECH, SAID, model=unadapted)
    text = "DOOR: close call [door slams] five (window) six zero one [music]"
    result = asr.align(SPEECH, text, model=unadapted)
    assert result.words == plain.words and not result.flags
    assert [(own.text, own.position) for own in result.annotations] == [
        ("DOOR:", 0),
        ("[door slams]", 2),
        ("(window)", 3),
        ("[music]", 6),
    ]
    assert " ".join(word.text for word in result.annotated_words) == text


@pytest.mark.parametrize("text", ["Close: call (five six) zero one", "close call [a number] six zero one"])
def test_what_only_looks_like_an_annotation_is_timed(unadapted, text):
    plain, result = (asr.align(SPEECH, own, model=unadapted) for own in (SAID, text))
    assert result.text == text and not result.flags and not result.annotations
    np.testing.assert_allclose(*([word.start for word in own.words] for own in (result, plain)), atol=0.06)


def test_a_wrong_word_has_the_lowest_confidence_and_lowers_the_score(unadapted):
    right, wrong = (asr.align(SPEECH, own, model=unadapted) for own in (SAID, SAID.replace("six", "door")))
    assert all(0 < phone.confidence <= 1 for word in wrong.words for phone in word.phones)
    assert wrong.words[3].confidence < 0.5 < min(word.confidence for word in right.words)
    assert 0 < wrong.score < right.score <= 1


@pytest.mark.parametrize("text", ["open the window", "door " * 40, "light", "stop start stop one light door"])
def test_a_wholly_wrong_transcript_is_flagged_and_named(text):
    utterance = asr.Utterance("mine", SPEECH, "s", tuple(text.split()), "r")
    done = asr.align_corpus(asr.Corpus((utterance,)), model=MODEL, jobs=1)
    (result,), (failure,) = done.transcripts, done.failures
    assert [(flag.kind, flag.text) for flag in result.flags] == [("wrong", text.strip())]
    assert result.score < 0.4 and "mine" in str(failure)


def test_what_is_asked_of_a_transcript_depends_on_the_speakers_others():
    assert wholly_wrong([0.4]) == [True] and wholly_wrong([0.6]) == [False]
    assert wholly_wrong([0.4, 0.9, 1.1, 0.8, np.inf]) == [True, False, False, False, False]
    assert wholly_wrong([0.4, 0.5, 0.6, 0.35, 0.0]) == [False, False, False, False, True]
    assert wholly_wrong([0.6, 0.0, 0.1, -0.1, 0.2, 0.0, 0.9, 0.1, 0.0]) == [True] * 6 + [False, True, True]


def test_confidences_do_not_depend_on_how_sharp_a_models_scores_are(unadapted):
    model = Model.open(unadapted)
    speech = Speech(model.front_end, [soundfile.read(SPEECH, dtype="float32")[0]])
    hmms, (features,) = SpeakerAdapter(model, speech).adapted("P1")
    sharp = SimpleNamespace(
        state_count=hmms.state_count, log_likelihoods=lambda own: 4 * hmms.acoustic.log_likelihoods(own)
    )
    one, other = (
        FillerScores.of(hmms, features, 0.1),
        FillerScores.of(hmms.with_acoustic(sharp), features, 0.025),
    )
    states = ints(np.random.default_rng(0).integers(hmms.state_count, size=len(features)))
    np.testing.assert_allclose(one.misfit(states), other.misfit(states))
    np.testing.assert_allclose(one.shortfall(states), other.shortfall(states), rtol=1e-4)


def test_words_meet_their_pauses_and_stay_within_their_utterances(talk, unadapted):
    """Half of the utterances have a tenth of a second of pause at each end, and the others none."""
    path, words, times = talk
    alone = [
        at
        for at in range(1, 359)
        if min(times[at, 0] - times[at - 1, 1], times[at + 1, 0] - times[at, 1]) > 0.2
    ]
    utterances = tuple(
        asr.Utterance(
            f"u{at}-{pause}", path, "s", (words[at],), "talk", times[at, 0] - pause, times[at, 1] + pause
        )
        for at in alone
        for pause in (0, 0.1)
    )
    done = asr.align_corpus(asr.Corpus(utterances), model=unadapted, jobs=1)
    found = np.array([(own.words[0].start, own.words[0].end) for own in done.transcripts])
    assert all(
        own.start <= start < end <= own.end for own, (start, end) in zip(utterances, found, strict=True)
    )
    assert np.abs(found - np.repeat(times[alone], 2, axis=0)).mean() < 0.02


def test_an_empty_transcript_misses_everything():
    result = asr.align(SPEECH, " ... ", model=MODEL)
    assert not result.words and [flag.kind for flag in result.flags] == ["missing"]


def test_mistaken_arguments_are_named():
    with pytest.raises(asr.InputError, match="transcript itself"):
        asr.align(SPEECH, str(STORED / "words.txt"), model=MODEL)
    with pytest.raises(asr.InputError, match=r"absent\.wav"):
        asr.align("absent.wav", SAID, model=MODEL)
    with pytest.raises(asr.InputError, match="audio first"):
        with_text_file(STORED / "words.txt", SPEECH)


@pytest.mark.parametrize("format", ["srt", "vtt", "textgrid"])
def test_an_alignment_can_be_a_transcript_again(format, unadapted, tmp_path):
    result = asr.align(SPEECH, "Close call & 5 6 0 1", model=unadapted)
    path = tmp_path / f"speech.{format}"
    path.write_text("\n".join(asr.render([result], format)))
    assert " ".join(with_text_file(SPEECH, path).utterances[0].words) == result.text != ""


def test_flags_are_written_and_read_back(unadapted, tmp_path):
    result = asr.align(SPEECH, 'close call five "door" zero one', model=unadapted)
    assert read_json(asr.render([result], "json"))[0].flags == result.flags
    (tmp_path / "a.TextGrid").write_text("\n".join(asr.render([result], "textgrid")))
    grid = textgrid.openTextgrid(tmp_path / "a.TextGrid", includeEmptyIntervals=False)
    assert grid.tierNames == ("words", "phones", "flags")
    assert [entry.label for entry in grid.getTier("flags").entries] == ['wrong: "door"']


def test_segments_have_the_recordings_times_with_any_number_of_workers(talk, unadapted):
    path, words, times = talk
    utterances = tuple(
        asr.Utterance(
            f"u{at}", path, f"s{at}", tuple(words[at : at + 9]), "talk", *times[at : at + 9].flat[::17]
        )
        for at in (20, 100)
    )
    one, two = (asr.align_corpus(asr.Corpus(utterances), model=unadapted, jobs=jobs) for jobs in (1, 2))
    assert one == two
    assert in_place(one.transcripts[1].words, spans_of(talk, range(100, 109))) == 1


def test_a_corpus_is_written_inside_its_folder_and_a_bad_recording_is_named(unadapted, tmp_path):
    (tmp_path / "bad.wav").write_text("not audio")
    for folder in "ab":
        (tmp_path / folder).mkdir()
        shutil.copy(SPEECH, tmp_path / folder / "same.flac")
    shutil.copy(SPEECH, tmp_path / "c.flac")
    (tmp_path / "wav.scp").write_text("../out a/same.flac\nSame b/same.flac\nsame c.flac\nbad bad.wav\n")
    (tmp_path / "text").write_text(f"../out {SAID}\nSame {SAID}\nsame close call zero one\nbad one\n")
    done = run_asr("align", tmp_path, "-m", unadapted, "-o", tmp_path / "grids", "-j", 1, status=1)
    assert "bad.wav" in done.stderr and "same: from 1." in done.stderr
    written = list(tmp_path.rglob("*.TextGrid"))
    assert len({path.name.lower() for path in written}) == 3
    assert {path.parent for path in written} == {tmp_path / "grids"}


def test_a_transcript_becomes_subtitles_and_is_never_overwritten(unadapted, tmp_path):
    text = tmp_path / "speech.txt"
    text.write_text("<b>Close</b> call:\r\n5 6 0 1.", encoding="utf-16")
    run_asr("align", SPEECH, text, "-m", unadapted, "-o", tmp_path / "speech.vtt")
    assert "&lt;b&gt;Close&lt;/b&gt; call: 5 6 0 1." in (tmp_path / "speech.vtt").read_text()
    assert "overwritten" in run_asr("align", SPEECH, text, "-m", unadapted, "-o", text, status=2).stderr


def test_real_speech_lies_within_its_utterances_though_one_is_not_transcribed(data, tmp_path):
    utterances = asr.read_corpus(data / "librispeech" / "dev").utterances
    placed = join(utterances, 1.3, tmp_path / "book.wav")
    ends = [start for _, start in placed[1:]] + [np.inf]
    spans = [
        (word.capitalize(), start, end)
        for at, ((utterance, start), end) in enumerate(zip(placed, ends, strict=True))
        for word in utterance.words
        if at != 2
    ]
    result = asr.align(tmp_path / "book.wav", " ".join(text for text, _, _ in spans))
    found = paired([text for text, _, _ in spans], result.words)
    assert sum(spans[at][1] <= word.start < word.end <= spans[at][2] for at, word in found.items()) >= (
        0.98 * len(spans)
    )
    longest = max(result.flags, key=lambda flag: flag.end - flag.start)
    assert (longest.start, longest.end) == pytest.approx((placed[2][1], ends[2]), abs=1.0)
