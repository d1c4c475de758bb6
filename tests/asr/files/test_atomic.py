import errno
import os

import pytest

from asr.errors import InputError
from asr.files.atomic import check_writable, write_lines


@pytest.mark.parametrize("name", ["out.txt", "out.txt.gz", "out.txt.xz"])
@pytest.mark.parametrize(
    ("fault", "raised"),
    [
        (OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), InputError),
        (KeyboardInterrupt(), KeyboardInterrupt),
    ],
)
def test_a_good_file_is_not_replaced_by_half_of_one(tmp_path, name, fault, raised):
    def half():
        yield from map(str, range(10_000))
        raise fault

    (tmp_path / name).write_text("good")
    with pytest.raises(raised, match="No space left.*Make room" if raised is InputError else None):
        write_lines(tmp_path / name, half())
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "good")]


def test_a_place_that_cannot_exist_is_named(tmp_path):
    with pytest.raises(InputError, match="too long"):
        check_writable(tmp_path / ("x" * 300))
