import pytest

from asr.corpus import read_corpus, read_references
from asr.errors import InputError
from tests.asr.corpus.files import places, sentences, write_files


def read(tmp_path, text):
    write_files(tmp_path, {"table.csv": text}, ["a.wav", "b.wav", "clips/c.mp3"])
    return read_corpus(tmp_path / "table.csv")


@pytest.mark.parametrize(
    "text",
    [
        'id,audio,text,speaker,gender,start,end,weight\n007,a.wav,"yes, ""no""",01,f,0.5,61.25,2\n',
        "Recordings of May;;\n\nWeight;Transcript;File Name;ID;Speaker;Sex;Start (s);End (s)\n;;;;\n"
        '2,0;"yes,\n""no""";a.wav;007;01;Female;0,5;61,25\n;;;;',
        "utt_id\tpath\tsentence\tspk\tgender\toffset\tduration\tweight\n"
        '007\ta\tyes, "no"\t01\tF\t.5\t60.75\t2',
        "sep=,\nid, wav, text, speaker, sex, start, end, weight,\n"
        '007, a.wav, "yes, ""no""", 01, f, "0,5", 1:01.25, 2,',
    ],
)
def test_spreadsheet_habits_give_the_same_row(tmp_path, text):
    corpus = read(tmp_path, text)
    (u,) = corpus.utterances
    assert corpus.failures == ()
    assert (u.id, u.audio.name, u.words, u.speaker) == ("007", "a.wav", ("yes,", '"no"'), "01")
    assert (u.gender, u.start, u.end, u.weight) == ("f", 0.5, 61.25, 2)


def test_common_voice_has_clips_and_unpaired_quotes(tmp_path):
    text = 'client_id\tpath\tsentence\tgender\nx\tc.mp3\t"Go, he said\tmale_masculine\ny\ta.wav\tnow"\t\n'
    corpus = read(tmp_path, text)
    assert sentences(corpus) == {"c": '"Go, he said', "a": 'now"'}
    assert [(u.speaker, u.gender) for u in corpus.utterances] == [("x", "m"), ("y", None)]


def test_stray_quotes_in_a_tsv_do_not_join_rows(tmp_path):
    corpus = read(tmp_path, 'audio\ttext\na.wav\t"Go\nb.wav\tnow"\n')
    assert sentences(corpus) == {"a": '"Go', "b": 'now"'}


def test_two_columns_need_no_header_and_a_folder_finds_its_table(tmp_path):
    assert sentences(read(tmp_path, "a.wav,one\nb.wav,two, three")) == {"a": "one", "b": "two, three"}
    assert sentences(read_corpus(tmp_path)) == {"a": "one", "b": "two, three"}


def test_bad_rows_are_named_by_line(tmp_path):
    rows = [
        "audio,start,end,text",
        "a.wav,0,1,one",
        'a.wav,1,2,"open, quote',
        "a.wav,0,5,1,5,decimal commas",
        "gone.wav,0,1,x",
        ",0,1,x",
        "a.wav,soon,1,x",
        "a.wav,0,1,again",
        "a.wav,2,3,two",
    ]
    corpus = read(tmp_path, "\n".join(rows))
    assert sentences(corpus) == {"a-A_000000-000100": "one", "a-A_000200-000300": "two"}
    assert places(corpus.failures) == [("table.csv", line) for line in range(3, 9)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2", "no header row"),
        ("audio,y\na.wav,2", '"text"'),
        ("audio,text,start (ms)", "not in seconds"),
    ],
)
def test_a_table_that_cannot_be_understood_says_why(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_references_need_only_ids_and_text(tmp_path):
    write_files(tmp_path, {"ref.tsv": "id\ttext\n1.5\tone\n1.6\ttwo\n"})
    corpus = read_references(tmp_path / "ref.tsv")
    assert sentences(corpus) == {"1.5": "one", "1.6": "two"}


def test_a_speaker_is_one_however_the_accents_are_stored(tmp_path):
    corpus = read(tmp_path, "audio,text,speaker\na.wav,one,Zoé\nb.wav,two,Zoe\u0301")
    assert [u.speaker for u in corpus.utterances] == ["Zoé", "Zoé"]


def test_a_unit_after_a_heading_is_read_or_refused(tmp_path):
    (utterance,) = read(tmp_path, "audio,start_s,end_sec,text\na.wav,1,2,yes").utterances
    assert (utterance.start, utterance.end) == (1, 2)
    with pytest.raises(InputError, match="not in seconds"):
        read(tmp_path, "audio,start_ms,end_ms,text\na.wav,1000,2000,yes")


def test_text_cut_at_a_comma_is_named_but_a_stray_comma_is_not(tmp_path):
    corpus = read(tmp_path, "audio,text,speaker\na.wav,yes, no,\nb.wav,yes,bob,")
    assert (sentences(corpus), places(corpus.failures)) == ({"b": "yes"}, [("table.csv", 2)])


def test_a_long_quoted_cell_and_a_transcript_that_is_a_heading(tmp_path):
    corpus = read(tmp_path, f'a.wav,yes\nb.wav,file\nc.mp3,"{"no, " * 40_000}"')
    assert [len(utterance.words) for utterance in corpus.utterances] == [1, 1, 40_000]
