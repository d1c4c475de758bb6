"""Dividing words into pieces, from which a recogniser can spell words that it has never seen."""

import io
import unicodedata
from collections.abc import Callable, Iterable, Mapping

from decoder.lattice.word_pieces import CONTINUES

WORD_START = "\u2581"  # sentencepiece's mark


def divide_words(
    uses: Mapping[str, int], size: int, has_sound: Callable[[str], bool]
) -> dict[str, list[str]]:
    """Each word's pieces, by byte-pair encoding (BPE) with about `size` pieces besides the letters."""
    import sentencepiece

    model = io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        # Counts are damped, so that the pieces suit rare words, which are the ones that need them.
        sentence_iterator=(word for word in sorted(uses) for _ in range(uses[word].bit_length())),
        model_writer=model,
        model_type="bpe",  # the unigram trainer never finds a suffix that only ends words
        vocab_size=size + len(set("".join(uses))) + 2,
        hard_vocab_limit=False,
        character_coverage=1.0,
        normalization_rule_name="identity",
        split_by_unicode_script=False,
        split_by_number=False,
        bos_id=-1,
        eos_id=-1,
        num_threads=1,
        minloglevel=2,
    )
    processor = sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())
    divided = processor.encode(list(uses), out_type=str, num_threads=1)
    return {word: marked_pieces(parts, has_sound) for word, parts in zip(uses, divided, strict=True)}


def marked_pieces(parts: Iterable[str], has_sound: Callable[[str], bool]) -> list[str]:
    """A part with no sound of its own, such as a joiner, a hyphen or an accent, stays with its neighbour."""
    pieces: list[str] = []
    for part in filter(None, (part.removeprefix(WORD_START) for part in parts)):
        alone = has_sound(part) and not unicodedata.combining(part[0])
        if pieces and not (alone and has_sound(pieces[-1])):
            pieces[-1] += part
        else:
            pieces.append(part)
    return [*pieces[:1], *(CONTINUES + piece for piece in pieces[1:])]
