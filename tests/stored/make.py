"""Stores a tiny model, a speaker's file and a lattice in today's formats: python -m tests.stored.make NAME

Run it when a format's version changes, and never change a folder that it made. The speech is synthetic.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import soundfile
import soxr

import asr
from recipes.synthetic import LEXICON, speak_corpus

if __name__ == "__main__":
    stored = Path(__file__).with_name(sys.argv[1])
    stored.mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        corpus = Path(scratch)
        speak_corpus(corpus, utterances_a_voice=6)
        (corpus / "text.txt").write_text(
            "".join(path.read_text() for path in sorted(corpus.glob("test/*/*.txt")))
        )
        tiny = {"dimension": 12, "states": 100, "gaussians": 130}
        shape = {"width": 48, "dilations": [1], "block_bottleneck": 16, "output_bottleneck": 24}
        config = {
            "systems": {
                **dict.fromkeys(("base", "sat", "quin"), tiny),
                "tdnn": {"shape": shape, "windows": 4},
            },
            "passes": {"P5": {"system": "quin-mmie", "lattices": "P3", "supervision": "P3"}},
        }
        # Words of the same sounds, which make the lexicon large enough for a letter-to-sound model.
        pairs = (
            f"{one}{two} {LEXICON[one]} {LEXICON[two]}\n" for one in LEXICON for two in list(LEXICON)[:6]
        )
        with (corpus / "lexicon.txt").open("a") as lexicon:
            lexicon.writelines(pairs)
        options = {"lexicon": corpus / "lexicon.txt", "lm_text": corpus / "text.txt", "config": config}
        asr.train(corpus / "train", stored / "model", preset="full", work=corpus / "work", **options)
        for name in (".consensus-lock", "report.html"):
            (stored / "model" / name).unlink()
        spoken = corpus / "train" / "m1" / "m1-00.wav"
        soundfile.write(stored / "speech.flac", soxr.resample(*soundfile.read(spoken), 16000), 16000)
        shutil.copy(spoken.with_suffix(".txt"), stored / "words.txt")
        recognizer = asr.Recognizer.load(stored / "model")
        shutil.copy(recognizer.adapt(corpus / "train", corpus / "speakers").files["m1"], stored)
        recognizer.transcribe_all(stored / "speech.flac", transforms=stored / "m1.speaker", lattices=stored)
