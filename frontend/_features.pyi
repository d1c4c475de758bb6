from frontend.arrays import FloatArray

def window_frames(
    samples: FloatArray,
    shift: int,
    window: FloatArray,
    preemphasis: float,
    remove_dc: bool,
    frames: FloatArray,
) -> None: ...
def squared_magnitudes(transforms: FloatArray, spectra: FloatArray) -> None: ...
def all_pole_cepstra(rows: FloatArray, lifter: FloatArray) -> None: ...
