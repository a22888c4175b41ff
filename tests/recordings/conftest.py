import warnings

import numpy as np
import pytest

from imgts import read_recording


@pytest.fixture
def write(tmp_path):
    def write(content, name="recording.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Read some text as a file. A warning fails the test, unless ``warns`` expects one."""

    def read(content, name="recording.csv", warns=None, **options):
        path = write(content, name)
        with pytest.warns(match=warns) if warns else warnings.catch_warnings(action="error"):
            return read_recording(path, **options)

    return read


@pytest.fixture(scope="session")
def motion():
    """Synthetic walking of shape (6, 120): acceleration in g, then rotation in deg/s."""
    noise = np.random.default_rng(0).normal(size=(6, 120))
    return np.round(noise * np.c_[[0.2, 0.2, 0.2, 60, 60, 60]] + np.c_[[0, 0.3, 0.95, 0, 0, 0]], 4)


@pytest.fixture(scope="session")
def table(motion):
    """A header, then a row for each sample of ``motion``.

    The row's template knows x, y, z (acceleration), u, v, w (rotation), the row's number i,
    and the time at 50 Hz as t (seconds) and ms.
    """

    def table(header, row="{t},{x},{y},{z}", times=None):
        rows = [
            row.format(
                i=i,
                t=round(i / 50, 2) if times is None else times(i),
                ms=20 * i,
                **dict(zip("xyzuvw", sample, strict=True)),
            )
            for i, sample in enumerate(motion.T)
        ]
        return "\n".join([header, *rows] if header else rows) + "\n"

    return table
