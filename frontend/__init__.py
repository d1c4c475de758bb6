"""Samples to features: audio files, MF-PLP, MFCC, filterbanks, warping, normalisation, speech detection."""

from frontend.audio import AUDIO_SUFFIXES, Audio, AudioInfo, audio_info, read_audio, read_blocks, resample
from frontend.bandwidth import is_narrowband
from frontend.context import add_derivatives, splice
from frontend.detector import SpeechActivity, detect_speech, has_speech
from frontend.errors import AudioError
from frontend.features import FrontEnd
from frontend.moments import Moments
from frontend.segmentation import SegmentSettings, speech_segments

__all__ = [
    "AUDIO_SUFFIXES",
    "Audio",
    "AudioError",
    "AudioInfo",
    "FrontEnd",
    "Moments",
    "SegmentSettings",
    "SpeechActivity",
    "add_derivatives",
    "audio_info",
    "detect_speech",
    "has_speech",
    "is_narrowband",
    "read_audio",
    "read_blocks",
    "resample",
    "speech_segments",
    "splice",
]
