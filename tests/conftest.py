import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.hub_stand_in"]

os.environ["HF_HUB_OFFLINE"] = "1"
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark data and real exports, which the project may not redistribute."""
    folder = Path(os.environ.get("IMGTS_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("needs the benchmark data: set IMGTS_SHARED to its folder")
    return folder
