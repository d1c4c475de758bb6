import math
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from decoder import FormatError
from decoder.lm import read_jsgf

LONGEST = 4
SENTENCES = [words for length in range(LONGEST + 1) for words in product("abc", repeat=length)]


def grammar(text):
    return read_jsgf(text.split("\n"))


def probabilities(automaton, sentences=SENTENCES):
    found = {words: math.exp(automaton.sentence_log_probability(words)) for words in sentences}
    return {words: probability for words, probability in found.items() if probability}


# A rule's text, with the probability of the best parse of each of its short sentences.
def either(*weighted):
    best = {}
    for share, language in weighted:
        for words, probability in language.items():
            best[words] = max(best.get(words, 0), share * probability)
    return best


def joined(left, right):
    pairs = product(left.items(), right.items())
    return either(*((p, {a + b: q}) for (a, p), (b, q) in pairs if len(a + b) <= LONGEST))


def repeated(language):
    found = {}
    for _ in range(LONGEST + 1):
        found = joined(language, either((0.5, {(): 1}), (0.5, found)))
    return found


def compounds(rules):
    return st.one_of(
        st.builds(lambda a, b: (f"{a[0]} {b[0]}", joined(a[1], b[1])), rules, rules),
        st.builds(lambda a, b: (f"({a[0]}|{b[0]})", either((0.5, a[1]), (0.5, b[1]))), rules, rules),
        st.builds(lambda a, b: (f"(/1/{a[0]}|/3/{b[0]})", either((0.25, a[1]), (0.75, b[1]))), rules, rules),
        rules.map(lambda a: (f"[{a[0]}]", either((0.5, a[1]), (0.5, {(): 1})))),
        rules.map(lambda a: (f"({a[0]})+", repeated(a[1]))),
        rules.map(lambda a: (f"({a[0]})*", either((0.5, repeated(a[1])), (0.5, {(): 1})))),
    )


ATOMS = [*((word, {(word,): 1}) for word in "abcab"), ('"a c" {tag}', {("a", "c"): 1})]
RULES = st.recursive(st.sampled_from([*ATOMS, ("<NULL>", {(): 1}), ("<VOID>", {})]), compounds, max_leaves=6)


@settings(max_examples=100)
@given(RULES, RULES)
def test_sentences_and_probabilities_equal_enumeration(inner, outer):
    automaton = grammar(f"<x> = {inner[0]};\npublic <s> = c | <x> {outer[0]} | <x>;")
    expected = either((1 / 3, {("c",): 1}), (1 / 3, joined(inner[1], outer[1])), (1 / 3, inner[1]))
    assert probabilities(automaton) == pytest.approx(expected, rel=1e-4)


def test_right_recursion_through_several_rules():
    automaton = grammar("public <s> = a <t> | c; <t> = b [<s>] <NULL> | <t>;")
    expected = {"c": 1 / 2, "ab": 1 / 8, "abc": 1 / 16, "abab": 1 / 64}
    assert probabilities(automaton) == pytest.approx({tuple(text): p for text, p in expected.items()})


def test_loops_that_no_automaton_can_weigh_keep_their_sentences():
    automaton = grammar("public <s> = a+ b | (a | b b)+ c;")
    sentences = [("a",) * 50 + (last,) for last in "abc"]
    assert list(probabilities(automaton, sentences)) == sentences[1:]


def test_a_file_as_people_write_it():
    automaton = grammar(
        """#JSGF V1.0 UTF-8 en;
        /** Commands; with a | in a comment.
         * @example open */
        grammar com.acme.doors;
        public <order> = <doors.verb> "the \\"red\\"" Door {act; \\} }; // the last ; counts
        public <stop> = /2.5f/ STOP | /0/ halt | / 7,5 / \u201cstop door\u201d;
        <verb> = open;"""
    )
    assert automaton.words == ("open", "the", '"red"', "Door", "STOP")
    sentences = [("open", "the", '"red"', "door"), ("stop",), ("stop", "door"), ("halt",)]
    assert list(probabilities(automaton, sentences).values()) == pytest.approx([1 / 2, 1 / 8, 3 / 8])


@pytest.mark.parametrize(
    ("text", "line", "said"),
    [
        ("grammar g;\nimport <other.*>;", 2, "imports"),
        ("public <s> = a;\n\n<t> = <u>;", 3, "<u> is not defined"),
        ("public <s> = b |\n<s> a;", 2, "left or nested recursion"),
        ("public <s> = a <t> | c;\n<t> = a <s> b;", 2, "left or nested recursion"),
        ("public <s> = a;\n<s> = b;", 2, "defined already"),
        ("public <s> = a\n<t> = b;", 2, "closing ;"),
        ("public <s> = (a |\n b;", 2, "( of line 1"),
        ("public <s> = a | ;", 1, "a word"),
        ("public <s> = /2/ a | b;", 1, "all or to none"),
        ("public <s> = /-2/ a;", 1, "not a weight"),
        ("public <s> = a;\n/* b", 2, "not closed"),
        ("<s> = a;", None, "no public rule"),
        ("", None, "no public rule"),
        ("public <s> = a <s> | b <VOID>;", None, "no sentence"),
        pytest.param("public <s> = " + "(" * 101 + "a", 1, "nested over", id="brackets"),
        pytest.param("x" * 2_000_001, 1, "characters", id="characters"),
        pytest.param("{}" * 70_000, 1, "words and marks", id="symbols"),
        pytest.param(
            "".join(f"public <r{n}> = <r{n + 1}> a;" for n in range(101)) + "<r101> = a;",
            1,
            "nested over",
            id="rules",
        ),
        pytest.param(
            "".join(f"public <r{n}> = <r{n + 1}> <r{n + 1}>;" for n in range(40)) + "<r40> = a;",
            None,
            "parts",
            id="parts",
        ),
        pytest.param("public <s> = (a|b)* a" + " (a|b)" * 40 + ";", None, "steps", id="steps"),
    ],
)
def test_refusals_say_where_and_why(text, line, said):
    with pytest.raises(FormatError) as refusal:
        grammar(text)
    assert said in refusal.value.message and refusal.value.line == line
