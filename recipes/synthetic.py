"""A small corpus of commands and digits, spoken by eSpeak NG in many voices."""

import ctypes
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

LEXICON = {
    "zero": "Z IY R OW", "one": "W AH N", "two": "T UW", "three": "TH R IY", "four": "F AO R",
    "five": "F AY V", "six": "S IH K S", "seven": "S EH V AH N", "eight": "EY T", "nine": "N AY N",
    "call": "K AO L", "open": "OW P AH N", "close": "K L OW Z", "start": "S T AA R T", "stop": "S T AA P",
    "left": "L EH F T", "right": "R AY T", "door": "D AO R", "light": "L AY T", "window": "W IH N D OW",
}  # fmt: skip
TRAINING_VOICES = ("m1", "m2", "m3", "m4", "m5", "m6", "f1", "f2", "f3", "f5")
TEST_VOICES = ("m7", "f4")

_SYNCHRONOUS, _WORDS_A_MINUTE, _PITCH, _UTF8 = 2, 1, 3, 1  # eSpeak NG's constants
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_short), ctypes.c_int, ctypes.c_void_p)


class Synthesiser:
    """eSpeak NG, which speaks at its own `rate`. The same calls give the same samples."""

    def __init__(self) -> None:
        import espeakng_loader

        # The library carries its state from one use to the next, so each synthesiser loads a copy of its own.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            self._library = ctypes.CDLL(shutil.copy(espeakng_loader.get_library_path(), folder))
        self.rate = self._library.espeak_Initialize(
            _SYNCHRONOUS, 0, espeakng_loader.get_data_path().encode(), 0
        )
        self._library.espeak_ng_SetRandSeed(ctypes.c_long(1))  # it would take the time of day
        self._blocks: list[NDArray[np.int16]] = []
        self._callback = _CALLBACK(self._receive)
        self._library.espeak_SetSynthCallback(self._callback)

    def _receive(self, samples: Any, count: int, _: object) -> int:
        if count > 0:
            self._blocks.append(np.ctypeslib.as_array(samples, (count,)).copy())
        return 0

    def speak(self, text: str, voice: str, words_a_minute: int, pitch: int) -> NDArray[np.float64]:
        """The samples of the `text` in a `voice`, at so many `words_a_minute` and a `pitch` from 0 to 100."""
        self._blocks.clear()
        self._library.espeak_SetVoiceByName(f"en-us+{voice}".encode())
        self._library.espeak_SetParameter(_WORDS_A_MINUTE, words_a_minute, 0)
        self._library.espeak_SetParameter(_PITCH, pitch, 0)
        self._library.espeak_Synth(text.encode(), ctypes.c_size_t(len(text) + 1), 0, 0, 0, _UTF8, None, None)
        return np.concatenate(self._blocks) / 32768


def speak_corpus(folder: Path, utterances_a_voice: int = 25) -> None:
    """Writes `lexicon.txt`, and `train` and `test` with a sub-folder of WAV and text files for each voice."""
    synthesiser, random = Synthesiser(), np.random.default_rng(0)
    for part, voices in [("train", TRAINING_VOICES), ("test", TEST_VOICES)]:
        for voice in voices:
            (folder / part / voice).mkdir(parents=True, exist_ok=True)
            for index in range(utterances_a_voice):
                text = " ".join(random.choice(list(LEXICON), size=random.integers(2, 7)))
                spoken = synthesiser.speak(
                    text, voice, int(random.integers(130, 190)), int(random.integers(35, 65))
                )
                padded = np.pad(0.5 * spoken, synthesiser.rate // 4)
                path = folder / part / voice / f"{voice}-{index:02d}.wav"
                soundfile.write(path, padded + random.normal(scale=1e-3, size=len(padded)), synthesiser.rate)
                path.with_suffix(".txt").write_text(f"{text}\n")
    (folder / "lexicon.txt").write_text("".join(f"{word} {phones}\n" for word, phones in LEXICON.items()))
