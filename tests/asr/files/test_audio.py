"""Whatever ffmpeg makes of a recording, its words are found at their times, or the file is named."""

import random
from pathlib import Path

import pytest

from asr import Recognizer
from asr.aligning import align_corpus
from asr.building.material import recordings_of
from asr.cli import features
from asr.corpus import read_corpus, read_inputs
from asr.corpus.validation import validate
from asr.errors import Problem
from asr.files.audio import SampleSource, Spool
from frontend.channels import CANCELLING
from tests.asr.recognition.stored_speech import MODEL, SAID, SPEECH
from tests.frontend.signals import ffmpeg

ANY_RATE = (8000, 11025, 16000, 22050, 32000, 44100, 48000)
RATES = {
    "libopus": (8000, 16000, 48000),
    "mp2": (16000, 22050, 32000, 44100, 48000),
    "ac3": (32000, 44100, 48000),
    "eac3": (32000, 44100, 48000),
    "flv": (11025, 22050, 44100),
    "mp4": (16000, 22050, 32000, 44100, 48000),
}
SOUND_FILES = {
    "wav": "pcm_s16le pcm_s24le pcm_f32le pcm_mulaw adpcm_ms adpcm_ima_wav mp3",
    "aiff": "pcm_s16be",
    "caf": "pcm_s16le alac",
    "w64": "pcm_s32le",
    "flac": "flac",
    "wv": "wavpack",
    "mp3": "mp3",
    "aac": "aac",
    "ac3": "ac3",
    "ogg": "libvorbis libopus flac",
    "m4a": "aac alac",
    "wma": "wmav2",
}
FILMS = {
    "mp4": "aac mp3 ac3",
    "mov": "aac pcm_s16le",
    "mkv": "aac flac libopus libvorbis mp3 eac3",
    "ts": "aac mp2 ac3",
    "mpg": "mp2",
    "flv": "aac mp3",
}
LAYOUTS = {
    "mono": "mono|c0=c0",
    "stereo": "stereo|c0=c0|c1=0.7*c0",
    "right": "stereo|c1=c0",
    "inverted": "stereo|c0=c0|c1=-1*c0",
    "surround": "5.1|FC=c0",
}
SURROUND_CODECS = ("ac3", "eac3", "flac", "pcm_s16le", "pcm_s24le")
OFFSETS = (0, 0.3, 1.7)  # seconds by which the sound follows the picture


def conversions(seed):
    """Every container and codec, each with a rate, layout and offset drawn at random."""
    draw = random.Random(seed).choice
    for suffix, codecs in (SOUND_FILES | FILMS).items():
        for codec in codecs.split():
            rate = draw(RATES.get(codec) or RATES.get(suffix, ANY_RATE))
            layout = draw([name for name in LAYOUTS if name != "surround" or codec in SURROUND_CODECS])
            offset = draw(OFFSETS)
            picture = f"-map 0 -c:v {'flv' if suffix == 'flv' else 'mpeg2video'}" if suffix in FILMS else ""
            name = f"{suffix}-{codec}-{rate}-{layout}-{round(1000 * offset)}"
            sound = f"-map {1 + OFFSETS.index(offset)} -af pan={LAYOUTS[layout]} -ar {rate} -c:a {codec}"
            if not picture:  # a player's clock begins with the sound
                sound, offset = sound.replace("-af ", "-af asetpts=N/SR/TB,"), 0
            yield name, offset, f"{picture} {sound} {name}.{suffix}"


def firm_times(words):
    """In "six zero" one hiss runs into the other, and no instant is the boundary."""
    return [*(word.start for word in words if word.text != "zero"), words[-1].end]


@pytest.mark.parametrize("seed", [2])
def test_a_converted_recording_keeps_its_words_times_or_is_named(tmp_path, seed):
    cases = list(conversions(seed))
    inputs = [word for offset in OFFSETS for word in (f"-itsoffset {offset} -i", SPEECH)]
    ffmpeg(tmp_path, "-f lavfi -i color=s=16x16:r=25:d=1", *inputs, *(options for _, _, options in cases))
    (tmp_path / "original.flac").write_bytes(SPEECH.read_bytes())
    for path in list(tmp_path.iterdir()):
        path.with_suffix(".txt").write_text(SAID)

    corpus = read_corpus(tmp_path)
    done = align_corpus(corpus, jobs=1)
    assert not done.failures
    times = {each.id: firm_times(each.words) for each in done.transcripts}
    sounds, misplaced = {each.id: each.sound for each in corpus.utterances}, {}
    for name, offset, _ in cases:
        sounds[name].samples(16000, warnings := [])
        causes = [warning.message for warning in warnings]
        assert (CANCELLING in causes) == ("inverted" in name), name
        delays = [cause for cause in causes if "encoder's delay" in cause]
        assert set(causes) <= {CANCELLING, *delays}, name
        error = max(abs(a - offset - b) for a, b in zip(times[name], times["original"], strict=True))
        if round(error, 3) > (0.2 if delays else 0.05):
            misplaced[name] = error
    assert misplaced == {}


def test_each_way_of_reading_reports_a_fault_once(tmp_path):
    ffmpeg(tmp_path, "-i", SPEECH, f"-af pan={LAYOUTS['inverted']} a.wav")
    source, once, whole, spooled = SampleSource("a.wav", tmp_path / "a.wav"), [], [], []
    source.between(0, 1).samples(16000, once)
    source.between(1, 2).samples(16000, once)
    list(source.blocks(8000, whole))
    list(Spool(tmp_path, 16000).filled_from(source, spooled))
    assert once == whole == spooled == [Problem("a.wav", CANCELLING)]


def test_faults_reach_the_user_of_each_step(tmp_path, capsys):
    ffmpeg(tmp_path, "-i", SPEECH, f"-af pan={LAYOUTS['inverted']} inverted.wav cut.wav")
    (tmp_path / "cut.wav").write_bytes((tmp_path / "cut.wav").read_bytes()[:-1000])
    (tmp_path / "list.csv").write_text(f"inverted.wav,{SAID}\ncut.wav,{SAID}")
    corpus = read_corpus(tmp_path)

    def named(problems):
        return sorted(Path(problem.source).stem for problem in problems)

    heard = Recognizer.load(MODEL).transcribe_all(corpus, passes="first", jobs=1)
    assert [each.text for each in heard.transcripts] == [SAID, SAID]
    assert (
        named(heard.warnings) == named(validate(corpus, decode=True).corpus.warnings) == ["cut", "inverted"]
    )

    features.command([tmp_path], tmp_path / "features")
    assert capsys.readouterr().err.count("warning: ") == 2

    by_headers = validate(corpus)
    with pytest.warns(UserWarning, match="inverted.wav: has channels that cancel") as in_training:
        for recording in recordings_of(by_headers)[0]:
            recording.load(16000)
    assert len(in_training) == 1 and named(by_headers.corpus.warnings) == ["cut"]


def test_a_long_silent_track_is_named_and_another_can_be_chosen(tmp_path):
    silence = "-f lavfi -i anullsrc=r=16000:cl=mono:d=50"
    ffmpeg(tmp_path, silence, "-i", SPEECH, "-map 0 -map 1 -c:a flac a.mkv")
    (tmp_path / "a.txt").write_text(SAID)
    recognizer = Recognizer.load(MODEL)
    default, chosen = (
        recognizer.transcribe_all(read_inputs(tmp_path / "a.mkv", track=track), passes="first", jobs=1)
        for track in (None, 2)
    )
    assert (default.transcripts[0].text, default.failures) == ("", ())
    assert "2 sound tracks" in default.warnings[0].message
    assert (chosen.transcripts[0].text, chosen.warnings) == (SAID, ())
    reports = [validate(read_corpus(tmp_path, track=track)) for track in (1, 2)]
    assert len({recordings_of(report)[0][0].fingerprint for report in reports}) == 2
