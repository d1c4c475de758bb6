"""Back-off models as plain dictionaries: n-gram -> (log10 probability, log10 back-off weight)."""

import math

from hypothesis import strategies as st

WORDS = ["a", "b", "c"]


@st.composite
def tables(draw):
    """Any n-grams at all, so prefixes and suffixes go missing and childless histories have weights."""
    scores = st.sampled_from([-0.25, -0.5, -1.0, -1.75, -2.5, -0.125, -99.0])
    weights = st.sampled_from([0.0, -0.25, 0.5, -1.5, -0.75, -99.0])
    order = draw(st.integers(1, 5))
    ngrams = [(token,) for token in [*WORDS, "<s>", "</s>"]]
    for length in range(2, order + 1):
        middle = [st.sampled_from(WORDS)] * (length - 2)
        ngram = st.tuples(st.sampled_from(["<s>", *WORDS]), *middle, st.sampled_from([*WORDS, "</s>"]))
        ngrams += draw(st.lists(ngram, min_size=1, max_size=12, unique=True))
    return {ngram: (draw(scores), draw(weights) if len(ngram) < order else 0.0) for ngram in ngrams}


def arpa_lines(table):
    sections = [[ngram for ngram in table if len(ngram) == n] for n in range(1, max(map(len, table)) + 1)]
    lines = ["\\data\\", *(f"ngram {n}={len(section)}" for n, section in enumerate(sections, 1))]
    for n, section in enumerate(sections, 1):
        lines.append(f"\\{n}-grams:")
        lines += [f"{table[ngram][0]} {' '.join(ngram)} {table[ngram][1]}" for ngram in section]
    return [*lines, "\\end\\"]


def table_of(lines):
    rows = [line.split("\t") for line in lines if "\t" in line]
    return {tuple(row[1].split()): (float(row[0]), float(row[2]) if row[2:] else 0.0) for row in rows}


def log_probability(table, ngram):
    """The textbook recursion, in natural logs."""
    if ngram in table:
        return _natural(table[ngram][0])
    return _natural(table.get(ngram[:-1], (0, 0))[1]) + log_probability(table, ngram[1:])


def sentence_log_probability(table, words):
    tokens = ("<s>", *words, "</s>")
    return sum(log_probability(table, tokens[:stop]) for stop in range(2, len(tokens) + 1))


def _natural(log10):
    return -math.inf if log10 <= -99 else log10 * math.log(10)
