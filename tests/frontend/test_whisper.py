"""Our graphs of Whisper against Hugging Face's transformers, with the weights of whisper-tiny."""

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from asr.model.pretrained import Pretrained
from frontend.whisper.decoder import WhisperDecoder
from frontend.whisper.encoder import WhisperEncoder
from frontend.whisper.mel import log_mel
from tests.asr.recognition.stored_speech import SAMPLES

NAME, HEADS = "openai/whisper-tiny", 6
WINDOW = np.pad(SAMPLES, (0, 480_000 - len(SAMPLES)))
TOKENS = [50258, 50259, 50359, 50363, 16346, 818, 1732]


@pytest.fixture(scope="module")
def reference():
    from transformers import WhisperFeatureExtractor, WhisperForConditionalGeneration

    mel = WhisperFeatureExtractor()(WINDOW, sampling_rate=16000, return_tensors="pt").input_features
    model = WhisperForConditionalGeneration.from_pretrained(NAME).eval()
    with torch.no_grad():
        return mel, model(mel, decoder_input_ids=torch.tensor([TOKENS]), output_hidden_states=True)


@pytest.fixture(scope="module")
def weights():
    source = Pretrained.named(NAME)
    return source.weights("encoder"), source.weights("decoder")


def test_the_spectrogram_is_whispers(reference):
    assert_allclose(log_mel(WINDOW, 80).T, reference[0][0], atol=1e-3)


def test_the_encoders_layers_are_whispers(reference, weights):
    second, last = np.hsplit(WhisperEncoder(weights[0], HEADS, [2, 4], quantised=False).encode(WINDOW), 2)
    expected = torch.nn.functional.layer_norm(reference[1].encoder_hidden_states[2][0], [384])
    assert_allclose(second, expected, atol=5e-3)
    scaled = last * weights[0]["layer_norm.weight"] + weights[0]["layer_norm.bias"]
    assert_allclose(scaled, reference[1].encoder_last_hidden_state[0], atol=2e-2)


def test_integer_products_change_the_states_little(weights):
    exact, rounded = (
        WhisperEncoder(weights[0], HEADS, [4], quantised).encode(SAMPLES) for quantised in (False, True)
    )
    assert len(exact) == -(-len(SAMPLES) // 320)
    assert (
        np.corrcoef((exact - exact.mean(axis=0)).ravel(), (rounded - exact.mean(axis=0)).ravel())[0, 1] > 0.98
    )


def test_the_decoders_logits_are_whispers_token_by_token(reference, weights):
    encoded = reference[1].encoder_last_hidden_state[0].numpy()
    states = (encoded - weights[0]["layer_norm.bias"]) / weights[0]["layer_norm.weight"]
    decoder = WhisperDecoder(weights[1], weights[0], HEADS, quantised=False)
    memory = decoder.begin(states)
    logits = [decoder.advance(memory, tokens) for tokens in (TOKENS[:4], *([token] for token in TOKENS[4:]))]
    assert_allclose(logits, reference[1].logits[0, 3:], atol=5e-3)
