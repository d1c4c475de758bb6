"""Users' TextGrids and ELAN files through `align`, and where outputs go. Praat and pympi open the results."""

import shutil

import numpy as np
import pympi
import pytest
import soundfile

import asr
from asr.aligning import with_text_file
from asr.cli import align, transcribe
from asr.cli.destinations import files_for
from tests.asr.corpus.annotating import add_dependent, elan_document, opened_in_praat, save_in_praat
from tests.asr.corpus.files import write_files
from tests.asr.recognition.stored_speech import MODEL, RATE, SAID, SAMPLES, SPEECH, room
from tests.commands import run_asr

TAKE = len(SAMPLES) / RATE


@pytest.fixture
def talk(tmp_path):
    """The sentence twice, and a pause."""
    soundfile.write(tmp_path / "my talk.wav", np.concatenate([SAMPLES, SAMPLES, room(1.0003)]), RATE)
    return tmp_path / "my talk.wav"


def aligned(audio, text, name="out.TextGrid", **options):
    align.command(audio, text, MODEL, str(output := audio.parent / name), jobs=1, **options)
    return output


def labels(rows):
    return " ".join(row[2] for row in rows)


def times(rows):
    return np.array([row[:2] for row in rows])


def test_a_textgrid_comes_back_whole_and_aligns_again_alike(talk):
    tiers = {"Zoé": [(TAKE, 2 * TAKE, SAID)], "Kid": [], "Abe": [(0, TAKE, SAID)]}
    first, end = opened_in_praat(aligned(talk, save_in_praat(talk.with_name("in.TextGrid"), tiers, 2 * TAKE)))
    assert list(first) == [f"{name} - {level}" for name in tiers for level in ("words", "phones")]
    assert end == soundfile.info(talk).duration and first["Kid - words"] == []
    assert labels(first["Zoé - words"]) == SAID and first["Zoé - words"][0][0] > TAKE
    again, _ = opened_in_praat(aligned(talk, talk.with_name("out.TextGrid"), "again.TextGrid"))
    assert {name: labels(rows) for name, rows in again.items()} == {
        name: labels(first[name]) for name in first
    }
    for name in ("Zoé - words", "Abe - words"):
        np.testing.assert_allclose(times(again[name]), times(first[name]), atol=0.05)


def test_kept_tiers_are_unchanged(talk):
    tiers = {
        "sentence": [(TAKE + 1e-5, 2 * TAKE, f" {SAID}\n")],
        'the "tones"': [(0.123456789, "H*")],
        "words": [(TAKE + 0.3, TAKE + 0.6, "close")],
        "notes": [(0, 1, 'item [1]: "x"')],
    }
    text = save_in_praat(talk.with_name("in.TextGrid"), tiers, 2 * TAKE, "Save as short text file")
    found, _ = opened_in_praat(aligned(talk, text, keep_tiers=True))
    assert list(found.items())[:4] == list(opened_in_praat(text)[0].items())
    assert list(found)[4:] == ["words (aligned)", "phones"] and labels(found["words (aligned)"]) == SAID
    document = pympi.Eaf(aligned(talk, text, "out.eaf", keep_tiers=True))
    assert list(document.get_tier_names()) == list(found)
    assert document.get_annotation_data_for_tier('the "tones"') == [(123, 124, "H*")]


def test_python_chooses_a_tier_and_gives_it_its_channel(tmp_path):
    late = np.concatenate([room(1), SAMPLES / 4])
    soundfile.write(tmp_path / "a.wav", np.stack([np.concatenate([SAMPLES, room(1)]), late], axis=1), RATE)
    tiers = {"Abe": [(0, TAKE, SAID)], "Zoe": [(1, 1 + TAKE, SAID)]}
    corpus = with_text_file(tmp_path / "a.wav", save_in_praat(tmp_path / "a.TextGrid", tiers, 1 + TAKE))
    done = asr.align_corpus(corpus, model=MODEL, jobs=1, tier="Zoe", channels="apart")
    lines = asr.render(done.transcripts, "textgrid", corpus=corpus, tier="Zoe")
    (tmp_path / "out.TextGrid").write_text("\n".join(lines))
    found, _ = opened_in_praat(tmp_path / "out.TextGrid")
    assert list(found) == ["Zoe - words", "Zoe - phones"]
    alone = [(word.start + 1, word.end + 1) for word in asr.align(SPEECH, SAID, model=MODEL).words]
    np.testing.assert_allclose(times(found["Zoe - words"]), alone, atol=0.02)


def test_an_elan_file_keeps_its_structure_and_its_origin(talk):
    take = round(1000 * TAKE)
    given = elan_document({"Abe": [(0, take, SAID)], "Kid": []})
    add_dependent(given, "free", "Abe", [(500, "<une> phrase")])
    given.add_linked_file("file:///elsewhere/my talk.wav", time_origin=take)
    given.to_file(text := talk.with_name("in.eaf"))

    kept = pympi.Eaf(aligned(talk, text, "out/kept.eaf", keep_tiers=True))
    assert list(kept.tiers)[3:] == ["Abe - words", "Abe - phones", "Kid - words", "Kid - phones"]
    for name in given.tiers:
        assert kept.get_annotation_data_for_tier(name) == given.get_annotation_data_for_tier(name)
    assert kept.get_parameters_for_tier("free")["PARENT_REF"] == "Abe"
    assert kept.get_parameters_for_tier("Abe - words")["PARTICIPANT"] == "ABE"
    assert [link["RELATIVE_MEDIA_URL"] for link in kept.media_descriptors] == ["../my talk.wav"]

    fresh = pympi.Eaf(aligned(talk, text, "fresh.eaf")).get_annotation_data_for_tier("Abe - words")
    assert labels(fresh) == SAID
    assert (times(fresh) == times(kept.get_annotation_data_for_tier("Abe - words")) + take).all()
    assert " ".join(with_text_file(talk, talk.with_name("fresh.eaf")).utterances[0].words) == SAID


def test_a_dash_stays_with_its_cue(tmp_path):
    cues = "1\n00:00:00,000 --> 00:00:01,000\n- Close call ...\n\n"
    cues += "2\n00:00:01,000 --> 00:00:02,000\n>> 5 6\n- [laughs] 0\n♪ 1\n"
    corpus = with_text_file(SPEECH, write_files(tmp_path, {"a.srt": cues}) / "a.srt")
    (result,) = asr.align_corpus(corpus, model=MODEL, jobs=1).transcripts
    said = [word.text for word in result.words if word.text != "- [laughs]"]
    assert said == ["- Close", "call ...", ">> 5", "6", "0", "♪ 1"] and not result.flags


def test_a_typed_file_is_kept_once_and_our_output_is_not_taken_for_the_transcript(tmp_path, capsys):
    audio = shutil.copy(SPEECH, tmp_path / "a.flac")
    elan_document({"Abe": [(0, 2500, SAID)]}).to_file(tmp_path / "a.eaf")
    for keep_tiers in (False, True):
        align.command(tmp_path, None, MODEL, str(tmp_path), jobs=1, keep_tiers=keep_tiers)
    (tmp_path / "a.txt").write_text("typed")
    for source in (audio, tmp_path):
        transcribe.command([source], MODEL, f"{tmp_path}/", passes="first", jobs=1)
    names = {path.name for path in tmp_path.glob("a.*")}
    assert names == {"a.flac", "a.eaf", "a.TextGrid", "a.txt", "a.txt.bak"}
    assert (tmp_path / "a.txt.bak").read_text() == "typed" and capsys.readouterr().err.count("a.txt.bak") == 1


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (["c"], ["ann/001", "bob/001", "bob/My Talk.v2", "bob/x.mp3", "bob/x.wav"]),
        (["c/bob/My Talk.v2.wav"], ["My Talk.v2"]),
        (["c/ann", "c/bob/001.wav"], ["ann/001", "bob/001"]),
        (["lists/wav.scp"], ["ann/001", "bob/001"]),
    ],
)
def test_mirrored_outputs_have_the_inputs_folders_and_names(tmp_path, given, expected):
    audio = ["c/ann/001.wav", "c/bob/001.wav", "c/bob/My Talk.v2.wav", "c/bob/x.mp3", "c/bob/x.wav"]
    write_files(tmp_path, {"lists/wav.scp": "a ../c/ann/001.wav\nb ../c/bob/001.wav"}, audio)
    paths, out = [tmp_path / name for name in given], tmp_path / "out"
    files = files_for(asr.read_inputs(paths), "text", str(out), [], paths)
    assert sorted(files.values()) == [out / f"{name}.txt" for name in expected]


def test_the_command_takes_the_options(tmp_path):
    save_in_praat(tmp_path / "c/ann/my talk.TextGrid", {"said": [(0, TAKE, SAID)], "B": [(1, 2, "x")]}, TAKE)
    shutil.copy(SPEECH, tmp_path / "c/ann/my talk.flac")
    command = ["align", tmp_path / "c", "-m", MODEL, "-j", 1, "--keep-tiers", "--mirror", "--track", 1]
    run_asr(*command, "--tier", "said", "--channels", "apart", "-o", tmp_path / "out")
    tiers, _ = opened_in_praat(tmp_path / "out/ann/my talk.TextGrid")
    assert list(tiers) == ["said", "B", "said - words", "said - phones"]
    assert "--keep-tiers: a srt file has no tiers" in run_asr(*command, "--format", "srt", status=2).stderr


def test_no_elan_file_is_written_with_a_time_that_could_not_be_read_back(talk):
    grid = talk.with_name("in.TextGrid")
    grid.write_text(
        '"ooTextFile" "TextGrid" 0 3 2 "IntervalTier" "Ann" 0 3 1 0 3 "yes" "TextTier" "tones" 0 3 1 1e30 "H"'
    )
    corpus = with_text_file(talk, grid)
    said = asr.Transcript("yes", (asr.Word("yes", 0, 1),), corpus.utterances[0].recording, 0, 3)
    with pytest.raises(asr.InputError, match=r'tones.*"H" ends after 10,000,000 s'):
        list(asr.render([said], "eaf", corpus=corpus, keep_tiers=True))


@pytest.mark.parametrize(("start", "talked_over"), [(0, True), (0.8 * TAKE, False)])
def test_a_transcript_that_does_not_fit_fails_unless_another_speaker_talks_over_it(talk, start, talked_over):
    tiers = {"Abe": [(0, TAKE, SAID)], "Zoé": [(start, start + TAKE, " ".join(SAID.split()[:1] * 12))]}
    corpus = with_text_file(talk, save_in_praat(talk.with_name("in.TextGrid"), tiers, 2 * TAKE))
    done = asr.align_corpus(corpus, model=MODEL, jobs=1)
    assert len(done.transcripts) == 2 and len(done.failures) == (not talked_over)
    assert sum("talks over" in warning.message for warning in done.warnings) == talked_over
