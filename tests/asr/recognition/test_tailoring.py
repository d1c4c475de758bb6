import gc
import math

import numpy as np
import pytest

import asr
from asr.model.folder import Model
from asr.recognition.decisions import Decisions
from asr.recognition.engine import Engine
from asr.recognition.tailoring import TERM_PROBABILITY, Tailoring
from asr.recognition.terms import read_terms
from asr.text.sentences import sentences_of
from decoder.lattice import Scales, rescore_language
from decoder.model.lexicon import Lexicon
from decoder.model.phones import phone_set
from frontend.speech import Speech
from recipes.synthetic import LEXICON
from tests.asr.recognition.lattices import lattice_of
from tests.asr.recognition.stored_speech import MODEL, RATE, SAID, SAMPLES, SPEECH, room
from tests.commands import run_asr


@pytest.fixture
def written(tmp_path):
    """Files for `Recognizer.load`, from their texts."""

    def write(**texts):
        for name, text in texts.items():
            (tmp_path / name).write_text(text)
        return {name: tmp_path / name for name in texts}

    return write


def tailored(files):
    tailoring = Tailoring(Model.open(MODEL))
    tailoring.apply(**dict.fromkeys(("lm", "lexicon", "words", "lm_text", "grammar")) | files)
    return tailoring


def test_a_new_word_is_heard_in_every_pass_and_only_a_whole_phrase_is_respelt(written):
    lexicon = "".join(f"{word} {phones}\n" for word, phones in LEXICON.items() if word != "zero")
    words = "# names\n\nZéro! = z iy1 r ow0\nCall Five\nSIX Doors = S IH K S | D AO R Z\nbad = QQ\n"
    recognizer = asr.Recognizer.load(MODEL, **written(lexicon=lexicon, words=words))
    assert [problem.line for problem in recognizer.warnings if problem.line] == [6]
    texts = {batch.transcripts[0].text for batch in recognizer.transcribe_passes(SPEECH, jobs=1).values()}
    stream = recognizer.stream(RATE)
    (live,) = stream.feed(SAMPLES) + stream.finish()
    assert texts == {live.text} == {"close Call Five six Zéro! one"}


def test_a_stream_outlives_its_recognizer(written):
    stream = asr.Recognizer.load(MODEL, **written(grammar="public <s> = close call 5 6 0 1;")).stream(RATE)
    gc.collect()
    assert [heard.text for heard in stream.feed(SAMPLES) + stream.finish()] == ["close call 5 6 0 1"]


def test_a_term_has_its_probability_under_the_class_model_too(written):
    tailoring = tailored(written(words="Zed = Z EH D"))
    model = tailoring.model
    full, classes = model.rescoring_models
    assert model.class_weight > 0.4
    assert math.exp(full.step(0, full.index.find("Zed"))[0]) * (1 - model.class_weight) == pytest.approx(
        TERM_PROBABILITY, rel=1e-4
    )
    # The class model adds nothing for the word, and can add at most its share to the sentence's end.
    rescored = rescore_language(lattice_of(("Zed", 1)), full, Scales(), classes, model.class_weight)
    word, end = np.exp(full.scores([full.index.find("Zed")])) * (1 - model.class_weight)
    assert word * end <= math.exp(rescored.language.sum()) <= word * (end + model.class_weight)


def test_a_list_may_be_a_lexicon_and_numerals_are_sounded(written):
    path = written(words="Joe\tJH OW1\nJohn F K\nNew York = N UW\n")["words"]
    terms, problems = read_terms(path, phone_set(["JH", "OW", "F", "K", "N", "UW"]))
    assert [(term.tokens, term.phones) for term in terms] == [
        (("Joe",), (("JH", "OW"),)),
        (("John", "F", "K"), ()),
    ]
    assert [problem.line for problem in problems] == [3]
    tailoring = tailored(written(words="Door-2"))  # its files last as long as it does
    lexicon = tailoring.model.dictionary.lexicon
    assert lexicon.pronunciations(lexicon.index.find("Door-2"))[0] == ("D", "AO", "R", "T", "UW")
    grammar = written(grammar="public <s> = close call (5 | 9) 6 0 1;")
    assert (
        asr.Recognizer.load(MODEL, **grammar).transcribe(SPEECH, passes="first").text == "close call 5 6 0 1"
    )


def test_ordinary_text_becomes_sentences():
    words = "mister lee said it's well known yes one two three a list item go".upper().split()
    lexicon = Lexicon.from_entries((word, ["a"]) for word in words)
    text = "Mr. Lee said, \u201cIt\u2019s\nwell-known\u2014yes!\u201d Go, Zed: 3.\n\nA list\n* item 2"
    assert [" ".join(sentence) for sentence in sentences_of(text.split("\n"), lexicon)] == [
        "MISTER LEE SAID IT'S WELL KNOWN YES",
        "GO Zed THREE",
        "A LIST",
        "ITEM TWO",
    ]


def test_own_text_raises_its_sentences_in_both_models(written):
    before, after = Model.open(MODEL), tailored(written(lm_text="Open the door! Left, left, left.\n" * 100))
    for pick in (lambda model: model.language_model, lambda model: model.rescoring_models[0]):
        scores = [pick(model).sentence_log_probability(["left"] * 3) for model in (before, after.model)]
        assert scores[1] > scores[0] + 3


def test_the_command_prints_a_sentence_of_the_grammar_or_nothing(written):
    grammar = written(grammar="public <s> = Close CALL <d>+ | open; <d> = five | six | zero | one | two;")
    done = run_asr("transcribe", SPEECH, "-m", MODEL, "--grammar", grammar["grammar"])
    assert done.stdout == "speech Close CALL five six zero one\n"
    recognizer = asr.Recognizer.load(
        MODEL, **written(grammar=f"public <s> = {SAID} (left right door)+ stop;")
    )
    assert recognizer.transcribe(SPEECH).text in ("", f"{SAID} left right door stop")
    assert recognizer.transcribe(room(2), RATE).text == ""


def test_a_consensus_outside_the_grammar_gives_way_to_the_best_path(written):
    tailoring = tailored(written(grammar="public <s> = open door | close light | close window | stop door;"))
    engine = Engine(tailoring.model, Speech(tailoring.model.front_end, []))
    paths = [("open door", 0.35), ("close light", 0.25), ("close window", 0.25), ("stop door", 0.15)]
    for name in ("P3", "P4", "P5"):
        engine.known_lattices[name] = [lattice_of(*paths), lattice_of(("open", 1))]
    for name in ("P3", "CNC"):
        assert [word.text for word in Decisions(engine).words(name)[0]] == ["close", "door"]
        sentence, unfinished = Decisions(engine, closed=True).words(name)
        assert [(word.text, round(word.confidence, 2)) for word in sentence] == [
            ("open", 0.35),
            ("door", 0.5),
        ]
        assert unfinished == ()


@pytest.mark.parametrize(
    ("texts", "said"),
    [
        ({"grammar": "public <s> = open |\n \u4e2d;"}, "grammar, line 2: .* cannot be sounded"),
        ({"grammar": "public <s> = open;", "lm_text": "open"}, "Leave out"),
        ({"grammar": "\npublic <s> = <t>;"}, "grammar, line 2: <t> is not defined"),
        ({"words": "\n"}, "holds no words"),
        ({"words": "\n???"}, "words, line 2: no term can be used"),
        ({"lm_text": "... \u4e2d"}, "no words that the model can sound"),
    ],
)
def test_unusable_files_are_refused(written, texts, said):
    with pytest.raises(asr.InputError, match=said):
        asr.Recognizer.load(MODEL, **written(**texts))


def test_a_tab_ends_a_term_and_a_mistyped_phone_is_named(written):
    lines = "Jo\tOW\nNew Joe\tN UW | JH OW\nOh\t0.9\t0.1\tOW\nNo\tN OO\nJune JH UW NN\nNew Joe\t\n"
    terms, problems = read_terms(written(words=lines)["words"], phone_set(["JH", "OW", "N", "UW"]))
    assert [term.phones for term in terms] == [(("OW",),), (("N", "UW"), ("JH", "OW")), (("OW",),), ()]
    assert [problem.line for problem in problems] == [4, 5]
    assert 'phone NN, which is in "June"' in problems[1].message
    with pytest.raises(asr.InputError, match=r'line 2: the model has no phone OO, which is in "no"'):
        tailored(written(lexicon="oh OW\nno N OO\n"))
