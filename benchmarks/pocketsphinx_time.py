"""The unit of time, PS: what PocketSphinx takes to decode a corpus with our lexicon and language model."""

import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pocketsphinx

from asr.atomic import write_lines
from asr.audio import load_samples
from asr.corpus import read_corpus
from asr.lexicons import load_lexicon
from asr.textfiles import read_lines
from frontend import audio_info

EVERY = 8  # utterances between those that are timed
RATE = 16000


def pocketsphinx_seconds(corpus: Path, lexicon: Path, arpa: Path) -> float:
    """CPU seconds with its own acoustic model and beams, less loading and reading, for all the audio."""
    variants: Counter[str] = Counter()
    entries = []
    for word, phones, _ in load_lexicon(lexicon)[0].entries():
        variants[word] += 1
        entries.append(f"{word}{f'({variants[word]})' * (variants[word] > 1)} {' '.join(phones)}")
    with tempfile.TemporaryDirectory() as folder:
        write_lines(Path(folder, "words.dic"), entries)
        write_lines(Path(folder, "model.arpa"), read_lines(arpa))
        decoder = pocketsphinx.Decoder(
            dict=f"{folder}/words.dic", lm=f"{folder}/model.arpa", loglevel="FATAL"
        )

    utterances = read_corpus(corpus).utterances
    cpu_seconds = audio_seconds = 0.0
    for utterance in utterances[::EVERY]:
        samples = np.clip(load_samples(utterance, RATE) * 32768, -32768, 32767).astype(np.int16)
        began = time.process_time()
        decoder.start_utt()
        decoder.process_raw(samples.tobytes(), full_utt=True)
        decoder.end_utt()
        decoder.hyp()
        cpu_seconds += time.process_time() - began
        audio_seconds += len(samples) / RATE
    return cpu_seconds * sum(audio_info(utterance.audio).seconds for utterance in utterances) / audio_seconds
