"""`asr lm`: single steps on ARPA language models."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

from asr.cli.options import Encoding
from asr.cli.terminal import emit
from asr.errors import InputError, naming
from asr.files.arpa import load_arpa
from asr.files.atomic import check_not_inputs
from asr.files.lexicons import load_lexicon
from asr.progress import say
from asr.text.language_models import Sentences, read_sentences
from decoder.lm import NgramModel, write_arpa
from decoder.lm.ngram import MAX_ORDER
from training import lm

app = typer.Typer(
    help="Train, prune, mix and measure n-gram language models.\n\n\b\nasr lm train a.txt -o a.arpa",
    no_args_is_help=True,
)

Model = Annotated[Path, typer.Argument(metavar="ARPA", help="A language model, compressed or not.")]
Texts = Annotated[list[Path], typer.Argument(metavar="TEXT...", help="Text, one sentence a line.")]
Output = Annotated[
    Path | None, typer.Option("-o", "--output", help="The ARPA file to write, gzipped if it ends in .gz.")
]
Threshold = Annotated[
    float, typer.Option(help="Drop n-grams whose loss raises perplexity by less than this fraction (1e-8).")
]
MaxNgrams = Annotated[int | None, typer.Option(min=1, help="Prune to at most this many n-grams.")]


@app.command()
def train(
    texts: Texts,
    output: Output = None,
    order: Annotated[int, typer.Option(min=1, max=MAX_ORDER, help="3 for a trigram.")] = 3,
    lexicon: Annotated[Path | None, typer.Option(help="Use its words; others become <unk>.")] = None,
    threshold: Threshold = 0.0,
    max_ngrams: MaxNgrams = None,
    encoding: Encoding = None,
) -> None:
    """Estimate a modified Kneser-Ney model from pooled texts.

    \b
    asr lm train books.txt news.txt --order 4 -o big.arpa.gz
    """
    check_not_inputs([output], [*texts, lexicon])
    _check_threshold(threshold)
    vocabulary = None
    if lexicon is not None:
        pronunciations, problems = load_lexicon(lexicon, encoding)
        vocabulary = pronunciations.words
        for problem in problems:
            say(problem)
    with naming(texts[0]):
        model = lm.estimate_ngrams(_sentences(texts, vocabulary, encoding), order, vocabulary)
    _write(lm.prune(model, threshold, max_ngrams), output)


@app.command()
def prune(
    model: Model,
    output: Output = None,
    threshold: Threshold = 0.0,
    max_ngrams: MaxNgrams = None,
    encoding: Encoding = None,
) -> None:
    """Make a model smaller by relative-entropy pruning.

    \b
    asr lm prune big.arpa.gz --max-ngrams 1500000 -o small.arpa.gz
    """
    check_not_inputs([output], [model])
    _check_threshold(threshold)
    if not threshold and max_ngrams is None:
        raise InputError("asr lm prune", "say how much to prune, with --max-ngrams or --threshold.")
    _write(lm.prune(load_arpa(model, encoding), threshold, max_ngrams), output)


@app.command()
def perplexity(
    model: Model,
    texts: Texts,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object.")] = False,
    encoding: Encoding = None,
) -> None:
    """Measure how well a model predicts text.

    Words that it lacks are counted and left out.

    \b
    asr lm perplexity big.arpa.gz held-out.txt
    """
    ngrams = load_arpa(model, encoding)
    result = lm.perplexity(ngrams, _sentences(texts, ngrams.words, encoding))
    if as_json:
        value = result.value if math.isfinite(result.value) else None
        counts = {"sentences": result.sentences, "words": result.words, "unknown_words": result.unknown_words}
        print(json.dumps({"perplexity": value, **counts}))
    else:
        print(
            f"perplexity {result.value:.2f} on {result.sentences:,} sentences and {result.words:,} words, "
            f"leaving out {result.unknown_words:,} unknown"
        )


@app.command()
def mix(
    models: Annotated[list[Path], typer.Argument(metavar="ARPA...", help="The models to merge.")],
    output: Output = None,
    dev: Annotated[Path | None, typer.Option(help="Held-out text to fit the weights on.")] = None,
    weight: Annotated[
        list[float] | None, typer.Option(help="Once for each model, in place of --dev.")
    ] = None,
    encoding: Encoding = None,
) -> None:
    """Interpolate models and merge them into one.

    \b
    asr lm mix big.arpa.gz calls.arpa --dev held-out.txt -o mixed.arpa.gz
    """
    check_not_inputs([output], [*models, dev])
    if (dev is None) == (not weight):
        raise InputError("asr lm mix", "give either --dev TEXT, or one --weight for each model.")
    if weight and not (len(weight) == len(models) and min(weight) >= 0 and 0 < sum(weight) < math.inf):
        raise InputError("--weight", f"give {len(models)} weights, none negative and not all zero.")
    parts = [load_arpa(path, encoding) for path in models]
    weights = weight or []
    if dev is not None:
        vocabulary = tuple(dict.fromkeys(word for part in parts for word in part.words))
        weights = lm.fit_weights(parts, _sentences([dev], vocabulary, encoding))
    for path, share in zip(models, weights, strict=True):
        say(f"weight {share / sum(weights):.4f}  {path}")
    _write(lm.interpolate(parts, weights), output)


def _check_threshold(threshold: float) -> None:
    if not 0 <= threshold < 1:
        raise InputError("--threshold", "must be a small fraction, such as 1e-8.")


def _sentences(paths: list[Path], vocabulary: tuple[str, ...] | None, encoding: str | None) -> Sentences:
    sentences, warnings = read_sentences(paths, vocabulary, encoding)
    for warning in warnings:
        say(warning)
    return sentences


def _write(model: NgramModel, output: Path | None) -> None:
    emit(write_arpa(model), output)
    say(", ".join(f"{count:,} {length}-grams" for length, count in enumerate(model.counts, start=1)))
