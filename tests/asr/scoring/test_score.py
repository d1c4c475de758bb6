# ruff: noqa: RUF001
import gzip
import math
import random
import tracemalloc

import jiwer
import pytest
from hypothesis import given
from hypothesis import strategies as st

from asr.errors import InputError
from asr.formats import render
from asr.results import Transcript, Word
from asr.scoring import compare, network_edits, score
from asr.scoring.edits import word_errors

sentences = st.lists(st.sampled_from(["a", "b", "cat", "(d)", "e-", "é"]), max_size=12).map(" ".join)


def spoken(name, text, start=0.0, recording=None, channel="A", confidences=None):
    """A word a second."""
    words = tuple(
        Word(word, start + index, start + index + 1, confidences and confidences[index])
        for index, word in enumerate(text.split())
    )
    return Transcript(name, words, recording or name, start, start + len(words), channel)


@pytest.fixture
def file(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@given(st.lists(st.tuples(sentences, sentences), min_size=1, max_size=4))
def test_the_default_equals_jiwer(pairs):
    references, hypotheses = map(list, zip(*pairs, strict=True))
    ours, theirs = score(references, hypotheses), jiwer.process_words(references, hypotheses)
    for name in ("substitutions", "deletions", "insertions"):
        assert getattr(ours, name) == getattr(theirs, name)
    assert ours.wer == pytest.approx(100 * theirs.wer)
    assert ours.cer == pytest.approx(100 * jiwer.cer(references, hypotheses))
    assert ours.sentence_errors == sum(said != heard for said, heard in pairs)
    assert ours.errors == sum(word_errors(said.split(), heard.split()) for said, heard in pairs)


def test_nists_costs_can_count_more_errors_than_the_fewest():
    assert [score(["a b c d e"], ["d e x y z"], nist=nist).errors for nist in (False, True)] == [5, 6]


def test_missing_utterances_are_deleted_and_named():
    result = score({"007": "a b", "7": "c d e"}, {"007": "a b", "stray": "x"})
    assert (result.words, result.deletions, result.insertions) == (5, 3, 0)
    assert (result.missing, result.unexpected) == (("7",), ("stray",))
    assert [warning.message.split()[-1] for warning in result.warnings] == ["7", "stray"]


def test_what_was_normalised_is_said():
    pair = ["<s> ÉTÉ don\u2019t cafe\u0301 </s>"], ["été don't café"]
    assert score(*pair).errors == 0
    assert score(*pair).normalisation == (
        "Sentence marks (<s>, </s>) were removed: 2 words.",
        "Letter case was ignored: 1 word.",
        "Curly apostrophes or decomposed accents were matched: 2 words.",
    )
    assert score(*pair, exact=True).errors == 5
    assert score(["a"], ["a"]).normalisation == ()


def test_punctuation_counts_unless_ignored():
    pair = ["'Well,' it's well-known - no?"], ["well it's well known no"]
    assert score(*pair).errors == 4
    assert score(*pair, ignore_punctuation=True).errors == 0


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("format", ["text", "trn", "ctm", "json"])
def test_every_format_we_write_is_scored_alike(file, format, named):
    heard = [spoken("my call", "1 2 3 4"), spoken("u2", "x c")]
    hypothesis = file(f"hyp.{format}" if named else "hyp", "\n".join(render(heard, format)))
    result = score(file("ref", "my_call 1 2 3 4 5\nu2 b c\nu3 d\n"), hypothesis)
    assert (result.words, result.substitutions, result.deletions, result.missing) == (8, 1, 2, ("u3",))


@pytest.mark.parametrize(
    "content",
    [
        "\ufeffu1\tcafé\u00a0noir \r\n\r\nu2 b".encode(),
        "u1 café noir\ru2 b\r".encode("utf-16"),
        "u1 café noir\nu2 b\n".encode("cp1252"),
        gzip.compress("café noir (u1 -2301)\nb (u2 -17)\n".encode()),
    ],
    ids=["utf-8", "utf-16", "cp1252", "gzip"],
)
def test_files_are_taken_as_they_come(file, content):
    result = score(file("ref", content), {"u1": "café noir", "u2": "b"}, encoding="cp1252")
    assert (result.words, result.errors) == (3, 0)


def test_a_corpus_needs_no_audio_and_takes_words_by_time(file, tmp_path):
    file("text", "u1 a b\nu2 c d\n")
    file("segments", "u1 call 0 2\nu2 call 10 12\n")
    file("wav.scp", "call absent.wav\n")
    file("utt2spk", "u1 ann\nu2 bob\n")
    by_id = [spoken("u1", "a b", 0, "call"), spoken("u2", "c x", 10, "call")]
    whole = [Transcript("call", by_id[0].words + by_id[1].words, "call", 0, 12)]
    for hypotheses in (by_id, whole, file("hyp.ctm", "\n".join(render(by_id, "ctm")))):
        result = score(tmp_path, hypotheses)
        assert {name: own.wer for name, own in result.speakers.items()} == {"ann": 0, "bob": 50}


def test_an_stm_keeps_its_marks_and_channels_in_the_default_mode(file):
    reference = file(
        "ref.stm",
        "call A ann 0 3 (uh) {yes/yeah} th-\n"
        "call A ann 3 4 IGNORE_TIME_SEGMENT_IN_SCORING\n"
        "call B bob 0 3 no\n",
    )
    result = score(reference, file("hyp.ctm", "call 1 3.2 .2 noise\ncall 1 2 .5 the\ncall 1 1 .5 yeah\n"))
    assert (result.words, result.errors, result.deletions, len(result.missing)) == (4, 1, 1, 1)


def test_a_rule_divides_a_words_time_and_keeps_its_confidence(file):
    result = score(
        file("ref.stm", "f A s 0 1 going\nf A s 1 2 to (he's)\n"),
        file("hyp.ctm", "f A 0.5 1 gonna 0.7\nf A 1.5 0.2 um 0.1\n"),
        glm=file(
            "rules.glm",
            "GONNA => GOING TO / [ ] __ [ ]\n[ UM ] => [ ]\nHE'S => {HE IS / HE HAS} / [ ] __ [ ]",
        ),
    )
    assert (result.words, result.errors, result.confidences) == (4, 0, [(0.7, True), (0.7, True)])


def test_nce_on_paper():
    def nce(*confidences):
        return score({"u": "a b"}, {"u": spoken("u", "a x", confidences=confidences)}).nce

    assert nce(0.5, 0.5) == 0
    assert nce(0.8, 0.4) == pytest.approx((2 + math.log2(0.8) + math.log2(0.6)) / 2)
    assert nce(0.8, None) is None
    assert nce(-310.0, -20.0) is None


def test_the_bootstrap_interval_is_near_the_normal_one():
    references = ["a"] * 400
    first, second = score(references, ["x"] * 200 + ["a"] * 200), score(references, ["x"] * 100 + ["a"] * 300)
    comparison = compare(first, second)
    margin = 196 * math.sqrt(0.25 * 0.75 / 400)
    assert comparison.interval == pytest.approx((-25 - margin, -25 + margin), abs=0.5)
    assert (comparison.probability_of_improvement, comparison.segments) == (1, 200)
    assert compare(first, first).p_value == 1


@pytest.mark.parametrize(("length", "nist"), [(20_000, False), (10_000, True)])
def test_a_long_pair_takes_no_quadratic_table(length, nist):
    draw = random.Random(0)
    said = [f"{draw.randrange(5000)}" for _ in range(length)]
    heard = ["x" if index % 50 == 0 else word for index, word in enumerate(said) if index % 100 != 25]
    tracemalloc.start()
    result = score([" ".join(said)], [" ".join(heard)], nist=nist)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.substitutions, result.deletions, result.insertions) == (length // 50, length // 100, 0)
    assert peak < length**2 / 3


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("hyp.txt", "u1 a\nu1 b\n", 'hyp.txt, line 2: the id "u1" comes twice'),
        ("hyp.txt", "hello there\n", "none of its ids"),
        ("hyp.trn", "a (u1)\nb\n", "hyp.trn, line 2: the line does not end in an id"),
        ("hyp.trn", "{ a / b (u1)\n", 'line 1: in u1, "{" is not closed'),
        ("hyp.trn", "{ " * 300 + "(u1)", "within 200 words"),
        ("hyp.ctm", "u1 A 0 nan a\n", 'line 1: the duration "nan" is not a number'),
        ("hyp.ctm", "u1 A 1e308 1e308 a\n", "line 1: times must be seconds"),
        ("hyp.json", "[" * 100_000, "nests too deeply"),
        ("rules.glm", ";;\nA => B / C\n", "rules.glm, line 2: .* is not a rule"),
    ],
    ids=range(9),
)
def test_bad_input_is_named(file, name, content, message):
    path = file(name, content)
    hypotheses, glm = ({"u1": "a"}, path) if name.endswith("glm") else (path, None)
    with pytest.raises(InputError, match=message):
        score({"u1": "a"}, hypotheses, nist=True, glm=glm)


def test_lists_must_be_equally_long():
    with pytest.raises(InputError, match="there are 1 for 2 references"):
        score(["a", "b"], ["a"])


@given(st.text("ab (){}/@-", max_size=20), st.text("ab (){}/@-", max_size=20), st.booleans())
def test_any_marks_give_a_score_or_our_error(tmp_path_factory, said, heard, nist):
    rules = tmp_path_factory.getbasetemp() / "any.glm"
    rules.write_text("AB => { A / B A } / [ ] __ [ ]\n")
    try:
        result = score([said], [heard], nist=nist, glm=rules)
    except InputError as error:
        assert "close" in str(error)
    else:
        assert 0 <= result.correct <= result.words


@pytest.mark.parametrize("costs", [network_edits.NIST_COSTS, network_edits.UNIT_COSTS])
@pytest.mark.parametrize("marks", [0, 0.02, 0.3])
def test_the_band_changes_no_alignment(monkeypatch, costs, marks):
    draw = random.Random(0)
    marked = ["(a)", "(x)", "b-", "@", "{ a / b c / @ }", "{ @ / { a / b } c d }"]

    def items(count):
        return [draw.choice(marked if draw.random() < marks else "abcdefgh") for _ in range(count)]

    for _ in range(25):
        # A passage that only one side has, and later one that only the other has, reach the band's edge.
        start, middle, end = items(draw.randrange(20)), items(100), items(draw.randrange(20))
        pair = [
            start + items(draw.randrange(12)) + middle + end,
            start + middle + items(draw.randrange(12)) + end,
        ]
        said, heard = (" ".join(side).split() for side in draw.sample(pair, 2))
        with monkeypatch.context() as patch:
            patch.setattr(network_edits, "_offsets", lambda *_: (-1000, 1000))
            whole = network_edits.align_networks(said, heard, costs)
        with monkeypatch.context() as patch:
            patch.setattr(network_edits, "_TABLE_CELLS", 60)
            assert network_edits.align_networks(said, heard, costs) == whole


def test_normalised_words_keep_their_segments_and_confidences(file):
    reference = file("ref.stm", "f A s 0 3 $25 {um / well} (uh)\nf A s 3 9 6, (Mr.) th- don't go\n")
    heard = spoken(
        "f", "twenty five dollars six the don't stay", confidences=[0.9, 0.6, 0.8, 0.7, 0.5, 0.4, 0.2]
    )
    result = score(reference, [heard], normalise="english")
    assert (result.words, result.errors) == (7, 1)
    assert result.confidences == [
        (0.6, True),
        (0.7, True),
        (0.5, True),
        (0.4, True),
        (0.4, True),
        (0.2, False),
    ]
    assert result.normalisation[0].startswith("English was normalised in the reference")


def test_ignoring_punctuation_does_not_break_up_a_normalised_sum():
    assert score(["$5.50!"], ["five dollars fifty"], normalise="english", ignore_punctuation=True).errors == 0


@pytest.mark.parametrize("options", [{"normalise": "french"}, {"normalise": "english", "exact": True}])
def test_a_normaliser_that_cannot_be_used_is_refused(options):
    with pytest.raises(InputError, match=r"^normalise: "):
        score(["a"], ["a"], **options)


@pytest.mark.parametrize(
    ("said", "heard", "words", "errors", "doubted"),
    [
        ("hello big world\n", "hello world\n", 3, 1, True),
        ("the cat sat\na dog ran\nwe left\n", "the cat sat\none dog ran\nwe left\n", 8, 1, True),
        ("the cat\nthe dog\nno\n", "the cat\n\nno\n\n", 5, 2, False),
        ("the cat\n\nthe dog\n", "the cat\nthe hog\n", 4, 1, False),
        ("the cat\nthe dog\n", "the cat\n\n", 4, 2, False),
        ("intro a b\nend c\n", "end c\nintro a x\n", 3, 1, False),
        ("intro a b\nend c\n", "intro a b\n", 3, 1, True),
        ("ann a\nbob b\ncat c\n", "ann a\nbob b\ncat x\n", 3, 1, True),
        ("call a b\n", "call A X\n", 2, 1, True),
        ("a yes\nb no\n", "a yes\nb so\n", 2, 1, False),
        ("u1 yes (laughs)\n", "u1 no (laughs)\n", 2, 1, True),
    ],
)
def test_lines_are_paired_by_id_only_if_they_have_ids(file, said, heard, words, errors, doubted):
    result = score(file("ref.txt", said), file("hyp.txt", heard))
    assert (result.words, result.errors, bool(result.warnings)) == (words, errors, doubted)


def test_the_user_or_a_recording_settles_whether_a_word_is_an_id(file):
    files = file("ref.txt", "call me later\n"), file("hyp.txt", "call me\n")
    assert [score(*files, pair_by=way).words for way in (None, "id", "line")] == [3, 2, 3]
    assert score(files[0], ["call me"]).words == 3
    file("call.wav", b"")
    assert (score(*files).words, score(*files).warnings) == (2, ())


@pytest.mark.parametrize(
    ("heard", "message"), [("the cat\n", "1 lines for the 2"), ("u1 the cat\nu2 the dog\n", "comes twice")]
)
def test_sentences_that_do_not_pair_up_are_refused(file, heard, message):
    with pytest.raises(InputError, match=message) as caught:
        score(file("ref.txt", "the cat\nthe dog\n"), file("hyp.txt", heard))
    assert "ids" in str(caught.value)


def test_braces_inside_a_word_are_letters_or_refused():
    result = score(["a b{c}d { e{f}g / h } i}"], ["a bcd e{f}g i}"], nist=True)
    assert (result.words, result.errors) == (4, 1)
    with pytest.raises(InputError, match=r'"b\{c/x\}d" opens an alternation inside a word'):
        score(["b{c/x}d"], ["bcd"], nist=True)


def test_a_ctm_files_alternations_need_no_option_and_must_end(file):
    lines = "u A * * <ALT_BEGIN>\nu A 0 1 it's .5\nu A * * <ALT>\nu A 0 .5 it .5\nu A .5 .5 is .5\n"
    assert score({"u": "it is"}, file("h.ctm", lines + "u A * * <ALT_END>\n")).errors == 0
    with pytest.raises(InputError, match="line 1: this alternation has no <ALT_END>"):
        score({"u": "it is"}, file("h.ctm", lines))


@pytest.mark.parametrize(
    ("said", "heard"),
    [("你好\uff0c世界。", "你好世界"), ("はい、OKです", "はいOKです"), ("col·legi, sí", "collegi sí")],
)
def test_removing_punctuation_adds_no_characters(said, heard):
    result = score([said], [heard], ignore_punctuation=True)
    assert (result.characters, result.character_errors, result.errors) == (len(heard), 0, 0)


@pytest.mark.parametrize(
    ("said", "heard", "errors"),
    [
        ("İzmir Irmak KIRMIZI", "izmir ırmak kırmızı", 0),
        ("IRMAK", "ırmak", 0),
        ("kır", "kir", 1),
        ("İki KIR kız", "iki kir kız", 1),
        ("In Diyarbakır I ate", "in diyarbakır i ate", 0),
        ("I left İzmir", "i left izmir", 0),
    ],
)
def test_turkish_has_two_letters_i_in_each_case(said, heard, errors):
    assert score([said], [heard]).errors == errors
