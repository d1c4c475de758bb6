"""Any language of Common Voice, with its letters as phones and no other text.

    python -m recipes.commonvoice LANGUAGE_FOLDER [-o FOLDER] [--preset NAME]... [--whole-words]

The folder is as Mozilla publishes it, with train.tsv, dev.tsv and clips/, or has `train` and `dev` folders.
Training holds out some of its own speakers, so `dev` chooses nothing.
"""

import asr
from recipes.shared import first_in, parser_for, print_table, run


def main() -> None:
    parser = parser_for(__doc__, "the folder of one language")
    parser.add_argument("--preset", action="append", help="default: base and pretrained")
    parser.add_argument("--whole-words", action="store_true", help="also train each without word pieces")
    arguments = parser.parse_args()
    corpus, rows = arguments.corpus, []
    training, scored = first_in(corpus, "train", "train.tsv"), first_in(corpus, "dev", "dev.tsv")
    for preset in arguments.preset or ["base", "pretrained"]:
        for pieces in ("auto", "never") if arguments.whole_words else ("auto",):
            model = arguments.output / f"{corpus.name}-{preset}-{pieces}"
            with asr.Progress() as progress:
                record = asr.train(
                    training,
                    model,
                    letters=True,
                    preset=preset,
                    config={"word_pieces": pieces},
                    work=arguments.output / f"{corpus.name}-work",
                    jobs=arguments.jobs,
                    observer=progress,
                ).record
                batch = asr.Recognizer.load(model).transcribe_all(
                    scored, jobs=arguments.jobs, observer=progress
                )
            result = asr.score(scored, batch.transcripts, ignore_punctuation=True)
            units = f"about {record['word_pieces']} pieces" if record["word_pieces"] else "whole words"
            rows.append((preset, units, result.wer, result.cer))
    print_table(["Preset", "Units", "WER", "CER"], rows)


if __name__ == "__main__":
    run(main)
