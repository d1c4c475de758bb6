import pytest

from asr.corpus import Corpus, join_corpora, read_corpus, read_references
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


@pytest.mark.parametrize(
    "text",
    [
        'audio,text\na.wav,"Stop there\nb.wav,do not move\nc.mp3,or I shout"',
        'a.wav|"Stop there\nb.wav|do not move\nc.mp3|or I shout"',
        'text;audio\n"Stop there;a\ndo not move;b\nor I shout";c',
    ],
)
def test_a_quotation_over_several_rows_leaves_them_rows(tmp_path, text):
    corpus = read(tmp_path, text)
    assert sentences(corpus) == {"a": '"Stop there', "b": "do not move", "c": 'or I shout"'}
    assert len(corpus.warnings) == 1 and "each is read as a row" in corpus.warnings[0].message


def test_a_tall_cell_is_doubted_only_if_its_lines_could_be_rows(tmp_path):
    corpus = read(tmp_path, 'text,audio\n"one,\ntwo",a.wav')
    assert (sentences(corpus), corpus.warnings) == ({"a": "one, two"}, ())
    write_files(tmp_path, {"ref.csv": 'id,text\nu1,"Stop\nu2,there"\nu3,"one\nand so, two"'})
    assert places(read_references(tmp_path / "ref.csv").warnings) == [("ref.csv", 2)]


def test_speakers_that_differ_only_in_case_draw_a_warning(tmp_path):
    corpus = read(tmp_path, "audio,text,speaker\na.wav,one,Anna\nb.wav,two,anna\nc.mp3,three,anna")
    assert places(corpus.warnings) == [("table.csv", 3)] and '"Anna" and "anna"' in corpus.warnings[0].message
    assert join_corpora([corpus]).warnings == corpus.warnings
    one, other = (Corpus((utterance,)) for utterance in corpus.utterances[:2])
    assert join_corpora([one, other]).warnings == corpus.warnings


def test_a_common_voice_release(tmp_path):
    header = (
        "client_id path sentence_id sentence sentence_domain up_votes down_votes age gender accents segment"
    )
    rows = [
        header.split(),
        ["9f3", "common_voice_en_1.mp3", "ab", '"No, never.', "", "2", "0", "", "", "", ""],
    ]
    table = "".join("\t".join(row) + "\n" for row in rows)
    lists = {"train.tsv": table, "dev.tsv": table, "clip_durations.tsv": "clip\tduration[ms]\nx.mp3\t4000\n"}
    write_files(tmp_path, lists, ["clips/common_voice_en_1.mp3"])
    (u,) = read_corpus(tmp_path / "train.tsv").utterances
    assert (u.id, u.speaker, u.words) == ("common_voice_en_1", "9f3", ('"No,', "never."))
    assert u.audio == tmp_path / "clips/common_voice_en_1.mp3"
    with pytest.raises(InputError, match=r"\(dev.tsv, train.tsv\)"):
        read_corpus(tmp_path)


def test_ljspeech_gives_the_spoken_text_of_one_speaker(tmp_path):
    text = 'L-1|"In 55, text, file|"In fifty-five, text, file\nL-2|Ah"|Ah"\nL-3|No more|\nL-4|Two only'
    write_files(tmp_path / "lj", {"metadata.csv": text, "README": ""}, [f"wavs/L-{n}.wav" for n in "1234"])
    corpus = read_corpus(tmp_path / "lj")
    assert list(sentences(corpus).values()) == [
        '"In fifty-five, text, file',
        'Ah"',
        "No more",
        "Two only",
    ]
    assert {u.speaker for u in corpus.utterances} == {"lj"} and not corpus.warnings


@pytest.mark.parametrize("text", ["a|7|so be it\nb|8|no", "a.wav|so be it|7\nb.wav|no|8"])
def test_a_speaker_between_bars_is_not_the_text(tmp_path, text):
    corpus = read(tmp_path, text)
    assert [(u.speaker, u.words) for u in corpus.utterances] == [("7", ("so", "be", "it")), ("8", ("no",))]


def test_ljspeech_as_a_spreadsheet_saves_it(tmp_path):
    corpus = read(tmp_path, 'a|"In 5, ""so"|"In five, ""so"\n"b"|"be it"|"be it"')
    assert sentences(corpus) == {"a": 'In five, "so', "b": "be it"}
