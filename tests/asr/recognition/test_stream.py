import tracemalloc

import numpy as np
import pytest
import soxr

import asr
from adaptation.network_system import NetworkSystem
from adaptation.system import System
from asr.model.folder import Model, save_part
from decoder.arrays import floats, ints
from decoder.model.tdnn import Layer, Network
from decoder.search.decoder import Search
from frontend import Moments
from frontend.speech import Cepstra, Speech
from tests.asr.recognition.stored_speech import MODEL, RATE, SAID, SAMPLES, SPEECH, room


@pytest.fixture(scope="module")
def recognizer():
    return asr.Recognizer.load(MODEL)


def streamed(recognizer, chunks, rate=RATE):
    stream = recognizer.stream(rate)
    return [*(utterance for chunk in chunks for utterance in stream.feed(chunk)), *stream.finish()]


def test_any_chunks_give_the_same_utterances_at_their_times(recognizer):
    samples = soxr.resample(np.concatenate([SAMPLES, room(3), SAMPLES]), RATE, 44100)
    stereo = np.column_stack([samples * 32768] * 2).astype(np.int16)
    cuts = np.sort([0, 1, 1, *np.random.default_rng(0).integers(len(samples), size=300)])
    whole = streamed(recognizer, [stereo], 44100)
    assert streamed(recognizer, np.split(stereo, cuts), 44100) == whole
    assert [utterance.text for utterance in whole] == [SAID, SAID]
    starts = np.array([word.start for word in recognizer.transcribe(SPEECH, passes="first").words])
    for utterance, offset in zip(whole, [0, len(SAMPLES) / RATE + 3], strict=True):
        np.testing.assert_allclose([word.start for word in utterance.words], starts + offset, atol=0.06)


def test_partial_words_come_during_speech_and_the_utterance_after_a_pause(recognizer):
    stream, other = recognizer.stream(RATE), recognizer.stream(RATE)
    assert [utterance.text for utterance in stream.feed(np.concatenate([SAMPLES, room(1)]))] == [SAID]
    assert stream.partial.text == ""
    partials = []
    for chunk in np.array_split(SAMPLES, 12):
        assert stream.feed(chunk) == other.feed(chunk) == []
        partials.append(stream.partial.text)
    assert all(SAID.startswith(text) for text in partials) and len(set(partials)) > 3
    assert [utterance.text for utterance in stream.finish() + other.finish()] == [SAID, SAID]
    with pytest.raises(asr.InputError, match="is finished"):
        stream.feed(SAMPLES)


def test_speech_without_pauses_is_cut_between_words_and_memory_stays_flat(recognizer):
    stream, words = recognizer.stream(RATE, pause=5), []
    for _ in range(13):
        words += [word for utterance in stream.feed(SAMPLES) for word in utterance.words]
    assert words, "over 30 seconds have passed"
    words += [word for utterance in stream.feed(room(6)) for word in utterance.words]
    assert [word.text for word in words] == SAID.split() * 13
    minute = room(60)
    tracemalloc.start()
    assert stream.feed(minute) == stream.feed(minute[:RATE]) == []
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 150_000  # the minute's features alone are three times this


def test_a_network_scores_a_stream_as_it_does_the_whole_utterance(tmp_path, monkeypatch):
    model, rng = Model.open(MODEL), np.random.default_rng(0)
    name = model.passes[model.passes.first].system
    hmms = model.system(name).hmms

    def layer(*shape, dilation=1):
        return Layer(floats(rng.normal(0, 0.2, shape)), floats(np.zeros(shape[1])), dilation=dilation)

    layers = layer(3, 12, 3 * 8), layer(3, 12, 12, dilation=3), layer(1, hmms.state_count, 4)
    network = Network(layers, 3, floats(np.zeros(hmms.state_count)), ints([]))
    part = save_part(tmp_path, NetworkSystem(hmms.with_acoustic(network), filters=8).to_arrays())
    model = model.with_parts({f"system.{name}": part})
    system, searches = model.system(name), {}
    (statics,) = system.statics(Speech(model.front_end, [SAMPLES]))
    features = system.features(statics, Moments.of(statics))
    fixed = NetworkSystem.features
    monkeypatch.setattr(NetworkSystem, "features", lambda self, own, _: fixed(self, own, Moments.of(statics)))
    monkeypatch.setattr(Search, "advance", lambda self, scores: searches.setdefault(self, []).append(scores))
    with pytest.warns(UserWarning, match="no words"):
        streamed(asr.Recognizer(model), [SAMPLES])
    live = np.concatenate(next(iter(searches.values())))
    assert len(live) > 200
    np.testing.assert_allclose(live, system.hmms.acoustic.log_likelihoods(features)[: len(live)], atol=1e-3)


def test_a_system_that_needs_whole_utterances_gets_each_once_when_it_ends(monkeypatch):
    """The stand-in is the stored system with no `context`, whose features cannot be had in blocks."""
    recognizer, heard, compute = asr.Recognizer.load(MODEL), [], Cepstra.compute
    monkeypatch.setattr(System, "context", None)
    monkeypatch.setattr(
        Cepstra, "compute", lambda kind, speech: heard.extend(speech.utterances) or compute(kind, speech)
    )
    samples, stream, ended = np.concatenate([room(4), SAMPLES, room(3), SAMPLES]), recognizer.stream(RATE), []
    for chunk in np.array_split(samples, 70):
        ended += stream.feed(chunk)
        assert not stream.partial.words
    assert len(ended) == len(heard) == 1
    ended += stream.finish()
    assert [utterance.text for utterance in ended] == [SAID, SAID]
    for utterance, own in zip(ended, heard, strict=True):
        first = round(utterance.start - 0.0075, 2) * RATE
        np.testing.assert_array_equal(own, samples[round(first) :][: len(own)])
        assert utterance.start <= utterance.words[0].start and utterance.words[-1].end <= utterance.end
    lead = recognizer.transcribe(SPEECH, passes="first").words[0].start
    expected = [4 + lead, 7 + len(SAMPLES) / RATE + lead]
    np.testing.assert_allclose([utterance.words[0].start for utterance in ended], expected, atol=0.04)


def test_bad_samples_are_refused_and_the_stream_goes_on(recognizer):
    stream = recognizer.stream(RATE)
    for bad in ([0.0, np.nan], b"\0\0", np.zeros((2, 1000))):
        with pytest.raises(asr.InputError, match="samples"):
            stream.feed(bad)
    assert [utterance.text for utterance in stream.feed(SAMPLES) + stream.finish()] == [SAID]
    for chunks in ([], [np.zeros(RATE)]):
        with pytest.warns(UserWarning, match="the stream: no speech was found"):
            assert streamed(recognizer, chunks) == []
    with pytest.raises(asr.InputError, match="rate"):
        recognizer.stream(16)


def test_channels_that_cancel_are_heard_and_named():
    stream, stereo = asr.Recognizer.load(MODEL).stream(RATE), np.column_stack([SAMPLES, -SAMPLES])
    with pytest.warns(UserWarning, match="cancel"):
        ended = [each for chunk in np.array_split(stereo, 20) for each in stream.feed(chunk)]
    assert " ".join(each.text for each in ended + stream.finish()) == SAID
