"""Every output format, read back, gives the ids and words that were written, for odd ids and any script."""

from html.parser import HTMLParser

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from asr.errors import InputError
from asr.files.atomic import write_lines
from asr.formats import FORMATS, render
from asr.formats.table import COLUMNS
from asr.results import Transcript, Word
from asr.scoring import score
from asr.scoring.inputs import read_side

ODD_IDS = [
    "take (1)", "(a)", "a)(b", ";;", ";;x", "{", '{"a":', "007", "1.5", "-3", "a b", "a\tb", "a\u2028b", "#x",
    "=1+1", "a,b", 'a"b', "<b>", "NA", "ΟΔΟΣ", "İz", "会议", "a\u200bb", "e\u0301",
]  # fmt: skip
WORDS = [
    "it's", "naïve", "你好", "ありがとう", "हिन्दी", "می\u200cروم", "שָׁלוֹם", "ไทย", "한국어", "𐐷𐐷", "🙂", "İ",
    "R&D", "&amp;", "a<b", "a>b", '"so"', "a,b", "a;b", "=x", "-5", "1.5", "12", "50%", "a\\b", "(sic)",
]  # fmt: skip
MARK_LIKE = [";;", "{", "}", "/", "@", "<unk>", "[noise]", "-->", "NA", "*"]

_letters = st.characters(categories=["L", "M", "N", "P", "S"])
ids = st.sampled_from(ODD_IDS) | st.text(_letters, min_size=1, max_size=5)
words = st.sampled_from(WORDS) | st.text(st.characters(categories=["Lu", "Ll", "Lo"]), min_size=1, max_size=4)
any_words = words | st.sampled_from(MARK_LIKE) | st.text(_letters, min_size=1, max_size=4)
quick = settings(derandomize=True, max_examples=40, deadline=None)


def transcript(name, texts):
    timed = tuple(Word(text, 0.1 + at / 4, 0.3 + at / 4, 0.5) for at, text in enumerate(texts))
    return Transcript(name, timed, name, 0.0, 1 + len(texts) / 4)


def one_field(name):
    return "_".join(name.replace("\u200b", " ").split())


@pytest.mark.parametrize("format", [name for name in FORMATS if not FORMATS[name].one_recording])
@quick
@given(st.lists(st.tuples(ids, st.lists(any_words, min_size=1, max_size=5)), min_size=1, max_size=3))
@example([(name, [word]) for name, word in zip(ODD_IDS, MARK_LIKE + WORDS, strict=False)])
@example([("{", ['"so"', "a"])])
@example([("u1", ["(sic)"])])
def test_a_file_of_utterances_gives_back_its_ids_and_words(tmp_path_factory, format, utterances):
    written = {one_field(name): transcript(name, texts) for name, texts in utterances}
    path = tmp_path_factory.getbasetemp() / f"written{FORMATS[format].suffix}"
    write_lines(path, render(list(written.values()), format))
    side = read_side(path, "hypotheses", None)
    read = {passage.id: " ".join(token.text for token in passage.tokens) for passage in side.passages}
    assert read == {name: own.text for name, own in written.items()}
    result = score(written, path, exact=True)
    assert (result.errors, result.missing, result.unexpected) == (0, (), ())


@pytest.mark.parametrize(
    "format", [name for name in FORMATS if FORMATS[name].one_recording and name != "html"]
)
@quick
@given(ids, st.lists(any_words, min_size=1, max_size=6))
@example("u", WORDS)
@example("u", MARK_LIKE)
def test_a_recordings_own_file_gives_back_its_words(tmp_path_factory, format, name, texts):
    path = tmp_path_factory.getbasetemp() / f"会议 (1){FORMATS[format].suffix}"
    write_lines(path, render([transcript(name, texts)], format))
    (passage,) = read_side(path, "hypotheses", None).passages
    assert (passage.id, [token.text for token in passage.tokens]) == ("会议_(1)", texts)
    assert score([" ".join(texts)], path, exact=True).errors == 0


class Page(HTMLParser):
    """The text of a page's title and of its words."""

    def __init__(self, lines):
        super().__init__()
        self.texts, self._inside = [], False
        self.feed("\n".join(lines))

    def handle_starttag(self, tag, attributes):
        self._inside = tag == "h1" or ("class", "word") in attributes
        if self._inside:
            self.texts.append("")

    def handle_endtag(self, tag):
        self._inside = False

    def handle_data(self, data):
        if self._inside:
            self.texts[-1] += data


@quick
@given(ids, st.lists(any_words, min_size=1, max_size=6))
@example("</h1>", [*WORDS, *MARK_LIKE, "</script>", "<!--"])
def test_a_page_shows_its_id_and_words(name, texts):
    assert Page(render([transcript(name, texts)], "html")).texts == [name, *texts]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("h.html", "<html>", "is not scored"),
        ("h.csv", ",".join(COLUMNS) + "\nu,u\n", "line 2: the row does not fit"),
        ("h.csv", ",".join(COLUMNS) + "\nu,u,,A,,word,1,a,a,nan,1,1,\n", "line 2: .* not finite"),
    ],
    ids=range(3),
)
def test_what_cannot_be_read_back_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        score({"u": "a"}, tmp_path / name)
