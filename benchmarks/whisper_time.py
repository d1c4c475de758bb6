"""Whisper alone, as people run it on a CPU: faster-whisper in int8, with one thread and greedy search."""

import time
from collections.abc import Sequence
from pathlib import Path

import asr

RATE = 16000


def converted(name: str, folder: Path) -> Path:
    """The model of this `name` in CTranslate2's format, kept in `folder`."""
    path = folder / f"{name.rpartition('/')[2]}-int8"
    if not (path / "model.bin").exists():
        from ctranslate2.converters import TransformersConverter

        converter = TransformersConverter(name, copy_files=["tokenizer.json", "preprocessor_config.json"])
        converter.convert(str(path), quantization="int8", force=True)
    return path


def transcribe_with_whisper(
    model: Path, utterances: Sequence[asr.Utterance], language: str
) -> tuple[float, dict[str, str]]:
    """CPU seconds, less loading and reading, and each utterance's text."""
    from faster_whisper import WhisperModel

    whisper = WhisperModel(str(model), "cpu", compute_type="int8", cpu_threads=1)
    cpu_seconds, texts = 0.0, {}
    for utterance in utterances:
        samples, began = utterance.sound.samples(RATE), time.process_time()
        segments, _ = whisper.transcribe(
            samples, language=language, beam_size=1, temperature=0, condition_on_previous_text=False
        )
        texts[utterance.id] = " ".join(" ".join(segment.text for segment in segments).split())
        cpu_seconds += time.process_time() - began
    return cpu_seconds, texts
