"""PocketSphinx with its own acoustic model, and with our lexicon and language model or its own."""

import tempfile
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pocketsphinx

from asr.corpus import Utterance
from asr.files.atomic import write_lines
from asr.files.lexicons import load_lexicon
from asr.files.text import read_lines

RATE = 16000
BEAMS = ("beam", "wbeam", "pbeam", "lpbeam", "lponlybeam", "fwdflatbeam", "fwdflatwbeam")


def narrowed(share: float) -> dict[str, float]:
    """Every beam at this share of its default width. They are given as probabilities."""
    defaults = pocketsphinx.Config()
    return {name: defaults[name] ** share for name in BEAMS}


def decode_with_pocketsphinx(
    utterances: Sequence[Utterance], lexicon: Path, arpa: Path, settings: Mapping[str, float]
) -> tuple[float, list[str]]:
    """CPU seconds, less loading and reading, and each utterance's words."""
    variants: Counter[str] = Counter()
    entries = []
    for word, phones, _ in load_lexicon(lexicon)[0].entries():
        variants[word] += 1
        entries.append(f"{word}{f'({variants[word]})' * (variants[word] > 1)} {' '.join(phones)}")
    with tempfile.TemporaryDirectory() as folder:
        write_lines(Path(folder, "words.dic"), entries)
        write_lines(Path(folder, "model.arpa"), read_lines(arpa))
        decoder = pocketsphinx.Decoder(
            dict=f"{folder}/words.dic", lm=f"{folder}/model.arpa", loglevel="FATAL", **settings
        )
    return _decode(decoder, utterances)


def decode_with_own_models(utterances: Sequence[Utterance]) -> float:
    """CPU seconds."""
    return _decode(pocketsphinx.Decoder(loglevel="FATAL"), utterances)[0]


def _decode(decoder: pocketsphinx.Decoder, utterances: Sequence[Utterance]) -> tuple[float, list[str]]:
    cpu_seconds, texts = 0.0, []
    for utterance in utterances:
        samples = np.clip(utterance.sound.samples(RATE) * 32768, -32768, 32767).astype(np.int16)
        began = time.process_time()
        decoder.start_utt()
        decoder.process_raw(samples.tobytes(), full_utt=True)
        decoder.end_utt()
        found = decoder.hyp()
        cpu_seconds += time.process_time() - began
        texts.append(found.hypstr if found else "")
    return cpu_seconds, texts
