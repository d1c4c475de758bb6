from pathlib import Path

import numpy as np
import pytest

from adaptation.feature_space import FeatureSpace
from asr.errors import InputError
from asr.files.arrays import reading_arrays


def test_infinity_where_a_count_belongs_is_damage():
    with pytest.raises(InputError, match="part: is damaged"), reading_arrays(Path("part")):
        FeatureSpace.from_arrays({"context": np.array([np.inf])})
