"""Draw the README's picture: real smartwatch signals beside their three images.

python benchmarks/readme_picture.py
"""

import io
from pathlib import Path

import numpy as np
from PIL import Image

from imgts import ImageEncoder, plot_images
from imgts.datasets import load_basic_motions

PICTURE = Path(__file__).parents[1] / "docs/images/signals-and-images.png"
CASES = {"Walking": 3, "Running": 2, "Badminton": 3}
SECONDS = 6


def main() -> None:
    windows = load_basic_motions().windows(f"{SECONDS}s", channels=["acc_x", "acc_y", "acc_z"])
    rows = [np.flatnonzero(windows.y == label)[case] for label, case in CASES.items()]
    figure = plot_images(windows.subset(rows), encoder=ImageEncoder(scale="window"))
    buffer = io.BytesIO()
    figure.savefig(buffer, dpi=150)
    PICTURE.parent.mkdir(parents=True, exist_ok=True)
    Image.open(buffer).convert("RGB").save(PICTURE, optimize=True)
    print(f"{PICTURE.name}: {PICTURE.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
