import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asr.text import numbers
from asr.text.english import normalise_english


def normal(text):
    return " ".join(word.text for word in normalise_english(text.split()))


# The normal form, then other ways to write it.
ALIKE = """
$5.50 | five dollars and fifty cents | five dollars fifty | $5.5
$1 | a dollar | one dollar | $1.00
50¢ | $0.50 | fifty cents | 50 cents
£3.05 | three pounds and five pence
$2500000 | $2.5 million | two point five million dollars | $2.5m | two and a half million dollars
$250000 | $0.25 million | $250,000 | two hundred and fifty thousand dollars
$5 and $10 | five dollars and ten dollars
in 1999 | in nineteen ninety-nine | in one thousand nine hundred and ninety nine | in 1,999
1905 | nineteen oh five | nineteen hundred and five | nineteen o five
2024 | twenty twenty four | two thousand and twenty-four
the 1990s | the nineteen nineties | the 1990's
the 80s | the '80s | the eighties
21st | twenty-first
101st | one hundred and first | hundred and first
one 2nd | one second | 1 second
may 20th 2005 | May 20, 2005 | may twentieth two thousand five
january 3rd | Jan. 3 | january three | January third
530 pm | 5:30 p.m. | five thirty p m | 5:30PM
at 7 | at 7:00 | at seven o'clock | at 7 o\u2019clock
905 am | 9:05 a.m. | nine oh five AM
12.5% | twelve point five percent | 12.5 per cent | twelve and a half percent | 12 1/2 %
0.5 | .5 | point five | zero point five | oh point five | 0.50
minus 4 degrees | -4° | negative four degrees
100 and 200 | a hundred and two hundred
2000 and 3000 | two thousand and three thousand
3 to 4 | 3-4 | three to four
2 thirds | 2/3 | two-thirds
8005551234 | 800-555-1234 | eight oh oh triple five one two three four
007 | double oh seven | zero zero seven
number one | No. 1 | #1
a 5 kilometers run | a 5 km run | a five-kilometre run
mister and missus li | Mr. and Mrs. Li | MR AND MRS LI | Mr. & Mrs. Li
doctor li of main street | Dr. Li of Main St.
in 1999 doctor li left 5th street | In 1999 Dr. Li left 5th St.
in march 5000000 left | In March 5 million left | in march five million left
visit saint paul | Visit St. Paul
i do not know | I don't know | I dunno | I don\u2019t, um, know.
we will not and can not | we won't and can't | we won't and cannot
she has been and he is here | she's been and he's here
i would not have | I wouldn't've
going to | gonna
a us citizen | a U.S. citizen | a US citizen | a u s citizen
the ceo of ibm | the c e o of i b m | The C.E.O. of IBM
i i think | I, I think
okay | OK | O.K.
well known cafe | well-known café | Well\u2014known [door slams] <unk> "Cafe"!
example dot com | example.com
color of the theater | colour of the theatre
organized travelers analyze | organised travellers analyse
my neighbor is gray catalog | my neighbour's grey catalogue
surprise exercise 4 hours your tour | Surprise! Exercise 4 hours; your tour.
"""


@pytest.mark.parametrize("row", ALIKE.strip().splitlines())
def test_written_and_spoken_forms_meet(row):
    forms = row.split(" | ")
    assert [normal(form) for form in forms] == [forms[0]] * len(forms)


@pytest.mark.parametrize(
    "row",
    ["15 | fifty", "$5 | €5", "$5 | 5", "5% | 5", "5th | 5", "1.5 | 15", "-4 | 4", "$5.05 | $5.50",
     "can | can't", "we're | were", "four | for", "hour | hours", "miss | Mrs.", "prize | price",
     "poet | pet", "filled | filed", "shoes | shes", "你好 | 再见", "a" * 200 + " | " + "b" * 200],
    ids=lambda row: row[:20],
)  # fmt: skip
def test_different_speech_stays_different(row):
    first, second = row.split(" | ")
    assert normal(first) != normal(second)


def test_every_reading_of_a_number_gives_it_back():
    draw = random.Random(0)
    for value in [*range(2, 130), *(draw.randrange(10 ** draw.randint(3, 14)) + 2 for _ in range(300))]:
        assert {normal(reading) for reading in numbers.quantity(str(value))} == {str(value)}
        assert normal(f"{value:,}") == normal(str(value)) == str(value)
        assert normal(numbers.ordinal(str(value))[0])[:-2] == str(value)


@settings(derandomize=True, max_examples=150)
@given(
    st.lists(
        st.sampled_from(
            "a oh one twenty hundred million and point half dollars cents first double um [ ] $ 1/0 ½ 5 "  # noqa: SIM905
            "nineties it's may St. 3-4 $2 ² ٣".split()
        )
        | st.text(min_size=1, max_size=4),
        max_size=10,
    )
)
def test_each_word_names_its_source_in_order(words):
    spans = [(start, stop) for _, start, stop in normalise_english(words)]
    assert spans == sorted(spans)
    assert all(0 <= start < stop <= len(words) for start, stop in spans)
