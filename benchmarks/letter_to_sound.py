"""Trains letter-to-sound on nine tenths of a lexicon, and scores its guesses for a twentieth.

python -m benchmarks.letter_to_sound [--lexicon FILE] [--split dev|test] [--order N] [--ngrams N]
"""

import argparse
import os
import zlib
from pathlib import Path

from asr.files.arrays import encode_arrays
from asr.files.lexicons import load_lexicon
from benchmarks.language_model import measured
from decoder.model.letter_to_sound import LetterToSound
from training.letter_to_sound import LetterToSoundSettings, phone_error, train_letter_to_sound

SPLITS = ("test", "dev")  # settings are chosen on dev
SHARES = 20
STEM = 5  # letters


def main() -> None:
    defaults = LetterToSoundSettings()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lexicon", type=Path)
    parser.add_argument("--split", choices=SPLITS, default="test")
    parser.add_argument("--order", type=int, default=defaults.order)
    parser.add_argument("--ngrams", type=int, default=defaults.ngrams)
    parser.add_argument(
        "--families",
        action="store_true",
        help=f"hold out together all words with the same first {STEM} letters",
    )
    options = parser.parse_args()
    lexicon, _ = load_lexicon(options.lexicon or Path(os.environ["ASR_DATA"]) / "librispeech" / "lexicon.txt")
    length = STEM if options.families else None
    share = {word: zlib.crc32(word[:length].encode()) % SHARES for word in lexicon.words}
    seen = lexicon.restricted({word for word in share if share[word] >= len(SPLITS)})
    words = [word for word in share if share[word] == SPLITS.index(options.split)]

    with measured(f"training on {len(seen.words):,} words"):
        arrays = train_letter_to_sound(seen, LetterToSoundSettings(options.order, options.ngrams))[
            0
        ].to_arrays()
    stored = encode_arrays(arrays)
    print(f"stored: {len(stored) / 1e6:.2f} MB, {len(zlib.compress(stored)) / 1e6:.2f} MB compressed")
    with measured(f"loading, and guessing {len(words):,} words"):
        guesses = LetterToSound.from_arrays(arrays).guess(words)
    wrong = sum(
        guess not in lexicon.pronunciations(lexicon.index.find(word))
        for guess, word in zip(guesses, words, strict=True)
    )
    print(f"phone error {phone_error(guesses, words, lexicon):.2f}%, word error {wrong / len(words):.1%}")


if __name__ == "__main__":
    main()
