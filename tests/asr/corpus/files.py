"""Small corpora on disk."""

import numpy as np
import soundfile


def write_audio(path, seconds=1.0, rate=16000, channels=1, level=0.1, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    noise = np.random.default_rng(0).normal(0, level, (round(seconds * rate), channels))
    soundfile.write(path, noise.clip(-1, 1), rate, **options)
    return path


def write_call(path, seconds=4.0):
    return write_audio(path, seconds, 8000, 2, format="NIST", subtype="ULAW")


def write_files(folder, texts=None, audio=()):
    """Readers never open the audio, so empty files stand for it."""
    for name, text in {**dict.fromkeys(audio, ""), **(texts or {})}.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder


def sentences(corpus):
    return {u.id: None if u.words is None else " ".join(u.words) for u in corpus.utterances}


def places(problems):
    return sorted((problem.source.rpartition("/")[2], problem.line or 0) for problem in problems)
