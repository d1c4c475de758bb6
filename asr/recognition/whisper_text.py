"""What Whisper's own decoder writes for a stretch of English speech, and how sure it is of each word."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from asr.errors import InputError
from asr.model.pretrained import Pretrained
from asr.results import Seconds
from decoder.arrays import FloatArray
from frontend.encoder_states import LONGEST_WINDOW, RATE

TOKENIZER, GENERATION = "tokenizer.json", "generation_config.json"
PROMPT = ("<|startoftranscript|>", "<|en|>", "<|transcribe|>", "<|notimestamps|>")
END = "<|endoftext|>"
SPACE = "\u0120"  # begins a token that begins a word
MOST_TOKENS_A_SECOND, SPARE_TOKENS = 9, 8  # nobody speaks so fast, so a text that goes on is a loop
RIVALS = 8  # tokens that are looked at for other ways to write the best one


class WhisperWord(NamedTuple):
    text: str  # with its capitals, digits and punctuation
    probability: float


class WhisperWriter:
    def __init__(self, source: Pretrained, layers: tuple[int, ...]) -> None:
        from tokenizers import Tokenizer

        from frontend.whisper.decoder import WhisperDecoder

        path = source.file(TOKENIZER)
        try:
            self._tokenizer = Tokenizer.from_file(str(path))
            *self._prompt, self._end = (
                int(self._tokenizer.token_to_id(name) or "") for name in (*PROMPT, END)
            )
        except Exception as error:  # the library raises no class of its own
            raise InputError(
                path, "is not the tokenizer of a multilingual Whisper. Copy it again."
            ) from error
        # Whisper's own list of symbols that are not speech, such as brackets and musical notes.
        self._suppressed = [
            token for token in source.json(GENERATION).get("suppress_tokens", []) if token < self._end
        ]
        heads = source.config()["decoder_attention_heads"]
        self._decoder = WhisperDecoder(
            source.weights("decoder"), source.weights("encoder", "layer_norm"), heads
        )
        # Without the rest of its 30 s Whisper repeats itself, but any silence's states serve as that rest.
        self._silence = source.encoder(layers).encode(np.zeros(round(LONGEST_WINDOW * RATE), np.float32))
        self._width = source.config()["d_model"]

    def write(self, states: FloatArray, seconds: Seconds) -> list[WhisperWord]:
        """By greedy search, from the states of so many `seconds`. They end with the encoder's last layer."""
        most = min(SPARE_TOKENS + round(MOST_TOKENS_A_SECOND * seconds), self._decoder.most_tokens // 2)
        window = np.vstack([states, self._silence[len(states) :]])[:, -self._width :]
        memory, new = self._decoder.begin(window), self._prompt
        words: list[list[tuple[int, float]]] = []
        for _ in range(most):
            token, probability = self._choose(self._decoder.advance(memory, new)[: self._end + 1])
            if token == self._end:
                break
            if not words or self._spelling(token).startswith(SPACE):
                words.append([])
            words[-1].append((token, probability))
            new = [token]
        written = ((self._tokenizer.decode([token for token, _ in word]).strip(), word) for word in words)
        return [WhisperWord(text, math.prod(share for _, share in word)) for text, word in written if text]

    def _choose(self, logits: FloatArray) -> tuple[int, float]:
        """The best token, and the probability of its letters. Doubt of capitals and stops does not count."""
        logits[self._suppressed] = -np.inf
        best = int(logits.argmax())
        if not (letters := self._letters(best)):
            return best, 1.0
        odds = np.exp(logits - logits[best])
        rivals = np.flatnonzero(odds > 0.01)
        rivals = rivals[np.argsort(-odds[rivals])[:RIVALS]].tolist()
        same = sum(odds[token] for token in rivals if self._letters(token) == letters)
        unsaid = sum(odds[token] for token in rivals if token != self._end and not self._letters(token))
        return best, min(float(same / (odds.sum() - unsaid)), 1.0)

    def _spelling(self, token: int) -> str:
        return str(self._tokenizer.id_to_token(token))

    def _letters(self, token: int) -> str:
        return (
            ""
            if token == self._end
            else "".join(filter(str.isalnum, self._tokenizer.decode([token]))).lower()
        )


@lru_cache(maxsize=1)
def whisper_writer(source: Pretrained, layers: tuple[int, ...]) -> WhisperWriter:
    """A worker keeps it from one speaker to the next."""
    return WhisperWriter(source, layers)
