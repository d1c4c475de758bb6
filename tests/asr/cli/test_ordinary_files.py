"""Each kind of text file, saved in each usual way, reads as the clean one does; and odd inputs to a batch."""

import gzip
import lzma
import unicodedata
from pathlib import Path

import pytest
import soundfile
import soxr

import asr
from asr.building.plan import read_plan
from asr.corpus import read_corpus
from asr.errors import InputError
from asr.files.arpa import load_arpa
from asr.files.lexicons import load_lexicon
from asr.files.slf import load_lattice
from asr.files.text import read_lines
from decoder.lm import write_arpa
from decoder.lm.jsgf import read_jsgf
from tests.asr.corpus.files import write_files
from tests.commands import run_asr

STORED = Path(__file__).parents[2] / "stored" / "version-1"


def utterances(path, encoding):
    corpus = read_corpus(
        path if path.suffix in (".stm", ".csv", ".fileids") else path.parent, encoding=encoding
    )
    for problem in corpus.failures:
        raise InputError(problem.source, problem.message)
    return [(u.id, u.speaker, u.words, u.start, u.end) for u in corpus.utterances]


def heard(path, encoding):
    return asr.score({"a": "café noir"}, path, encoding=encoding).to_json(True)


GRID = (
    'File type = "ooTextFile"\nObject class = "TextGrid"\n0\n2\n<exists>\n1\n"IntervalTier"\n"A"\n0\n2\n1\n'
)
FILES = {  # the text, its reader, and other files that it needs
    "a.txt": ("café\nnoir\n", utterances, {}),
    "a.TextGrid": (GRID + '0.5\n1.5\n"café noir"\n', utterances, {}),
    "text": ("1_2 café noir\n13_1 thé\n", utterances, {"wav.scp": "13_1 a.wav\n1_2 a.wav"}),
    "segments": ("é r 0 1.5\nu r 1.5 -1\n", utterances, {"wav.scp": "r a.wav", "text": "é a\nu b"}),
    "a.transcription": ("<s> café </s> (a)\n", utterances, {"a.fileids": "a"}),
    "a.csv": ("id,audio,text\n007,a.wav,café noir\n", utterances, {}),
    "a.stm": (";; a note\na 1 anna 0 1.5 <o,f0> café noir\n", utterances, {}),
    "a.ctm": ("a 1 0 0.5 café 0.9\na 1 0.5 0.5 noix 0.2\n", heard, {}),
    "a.trn": ("café noix (a)\n", heard, {}),
    "a.glm": (
        ";; a note\ncafé => thé vert / [ ] __ [ ]\n",
        lambda path, encoding: asr.score(["thé vert"], ["café"], glm=path, encoding=encoding).errors,
        {},
    ),
    "a.dic": ("café K AE F EY\ncafé(2) K AH F\n", lambda *given: list(load_lexicon(*given)[0].entries()), {}),
    "a.arpa": (
        "\\data\\\nngram 1=2\n\\1-grams:\n-1 café\n-0.5 </s>\n\\end\\\n",
        lambda *given: list(write_arpa(load_arpa(*given))),
        {},
    ),
    "a.slf": (
        "N=2 L=1\nI=0 t=0\nI=1 t=1\nJ=0 S=0 E=1 W=café\n",
        lambda *given: load_lattice(*given)[0].words,
        {},
    ),
    "a.gram": (
        "#JSGF V1.0;\npublic <a> = café | thé;\n",
        lambda *given: read_jsgf(read_lines(*given)).words,
        {},
    ),
    "a.toml": ("# café\n[passes.P1]\nbeams.beam = 9\n", lambda *given: read_plan("base", *given), {}),
}
SAVED = {
    "with a mark": lambda text: text.encode("utf-8-sig"),
    "by Notepad": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "on an old Mac": lambda text: text.replace("\n", "\r").rstrip().encode(),
    "with blank lines": lambda text: ("\n" + text.replace("\n", " \n\t\n")).encode(),
    "with tabs": lambda text: text.replace(" ", "\t").encode(),
    "with odd spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "by gzip": lambda text: gzip.compress(text.encode()),
    "by xz": lambda text: lzma.compress(text.encode(), preset=0),
}


@pytest.mark.parametrize("name", FILES)
def test_every_reader_takes_a_file_however_it_was_saved(tmp_path, name):
    text, read, others = FILES[name]

    def result(contents, encoding=None):
        return read(write_files(tmp_path, {name: contents, **others}, ["a.wav"]) / name, encoding)

    clean = result(text)
    for how, save in SAVED.items():
        assert result(save(text)) == clean, how
    assert result(text.encode("cp1252"), "cp1252") == clean
    with pytest.raises(InputError, match="`encoding=`"):
        result(text.encode("cp1252"))


def test_case_apostrophes_and_accents_match_between_lexicon_language_model_and_transcript(tmp_path):
    spoken = (STORED / "words.txt").read_text().split()
    phones = {"close": "K L OW Z", "call": "K AO L", "five": "F AY V", "six": "S IH K S", "zero": "Z IY R OW"}
    phones["one"] = "W AH N"
    unigrams = "".join(f"-1 {word}\u2019e\u0301\n" for word in spoken)
    files = {
        "a.dic": "".join(f"{word.upper()}'É {phones[word]}\n" for word in spoken),
        "a.arpa": f"\\data\\\nngram 1={len(spoken)}\n\\1-grams:\n{unigrams}\\end\\\n",
    }
    write_files(tmp_path, files)
    recognizer = asr.Recognizer.load(STORED / "model", lexicon=tmp_path / "a.dic", lm=tmp_path / "a.arpa")
    result = recognizer.transcribe(STORED / "speech.flac", passes="first")
    reference = unicodedata.normalize("NFD", " ".join(f"{word.title()}\u02bcé" for word in spoken))
    assert not recognizer.warnings and asr.score([reference], [result.text]).errors == 0


def test_a_batch_names_cut_and_narrowband_audio_and_keeps_its_files_in_the_folder(tmp_path):
    samples, rate = soundfile.read(STORED / "speech.flac")
    soundfile.write(tmp_path / "call.WAV", soxr.resample(samples, rate, 8000), 8000, subtype="ALAW")
    speech = (STORED / "speech.flac").read_bytes()
    lists = {"wav.scp": f"../escape a.flac\n{tmp_path}/absolute call.WAV\ncut cut.flac"}
    write_files(tmp_path, {"a.flac": speech, "cut.flac": speech[:20000], **lists})
    before, out = set(tmp_path.iterdir()), tmp_path / "out"
    options = ["-m", STORED / "model", "--passes", "first", "--jobs", 1, "--format", "srt", "--lattices", out]
    said = run_asr("transcribe", tmp_path / "wav.scp", *options, "-o", out, status=1).stderr
    assert "cut.flac" in said and "call.WAV: has telephone bandwidth" in said
    assert set(tmp_path.iterdir()) == {*before, out}
    assert sorted(path.suffix for path in out.iterdir()) == [".slf", ".slf", ".srt", ".srt"]


def test_narrowband_audio_is_noticed_after_wideband_and_in_alignment_and_streams(tmp_path):
    samples, rate = soundfile.read(STORED / "speech.flac")
    write_files(tmp_path, {"anna/a.txt": "one", "anna/b.txt": "one"})
    soundfile.write(tmp_path / "anna/a.wav", samples, rate)
    soundfile.write(tmp_path / "anna/b.wav", soxr.resample(samples, rate, 8000), 8000)
    recognizer = asr.Recognizer.load(STORED / "model")
    heard = recognizer.transcribe_all(tmp_path, passes="first", jobs=1)
    for done in (heard, asr.align_corpus(tmp_path, model=STORED / "model", jobs=1)):
        assert [own.source[-5:] for own in done.warnings if "bandwidth" in own.message] == ["b.wav"]
    with pytest.warns(UserWarning, match="telephone bandwidth"):
        recognizer.stream(8000)


def test_a_list_is_not_overwritten_and_a_failed_write_loses_no_other_file(tmp_path):
    lists = {"a.flac": (STORED / "speech.flac").read_bytes(), "wav.scp": "a a.flac\nb a.flac"}
    write_files(tmp_path, {**lists, "out/a.srt/x": ""})
    command = ["transcribe", tmp_path, "-m", STORED / "model", "--passes", "first", "--jobs", 1, "-o"]
    assert "one of the inputs" in run_asr(*command, tmp_path / "wav.scp", status=2).stderr
    assert "a.srt" in run_asr(*command, tmp_path / "out", "--format", "srt", status=1).stderr
    assert (tmp_path / "out/b.srt").read_text().startswith("1\n")
