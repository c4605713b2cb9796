"""Images as Pillow writes them, and a sound as SciPy does, for the tests of tenrail-io."""

from pathlib import Path

import numpy as np
from PIL import Image
from scipy.io import wavfile

FOLDER = Path(__file__).parents[2] / "crates" / "tenrail-io" / "tests" / "data"
ORIENTATION, QUARTER_TURN = 274, 6

if __name__ == "__main__":
    ramp = np.arange(24)
    for extension in ("png", "tiff"):
        Image.fromarray((10 * ramp).reshape(2, 4, 3).astype(np.uint8)).save(FOLDER / f"colour.{extension}")
    Image.fromarray((1000 * ramp).reshape(4, 6).astype(np.uint16)).save(FOLDER / "grey16.png")
    first, *more = map(Image.fromarray, ramp.reshape(3, 2, 4).astype(np.uint8))
    for name, is_big in [("pages.tiff", False), ("big_pages.tiff", True)]:
        first.save(FOLDER / name, save_all=True, append_images=more, big_tiff=is_big)
    tags = Image.Exif()
    tags[ORIENTATION] = QUARTER_TURN
    Image.fromarray(np.full((8, 16), 100, np.uint8)).save(FOLDER / "turned.jpg", exif=tags, quality=100)
    wavfile.write(FOLDER / "stereo.wav", 8000, (1024 * (ramp - 12)).reshape(2, 12).T.astype(np.int16))
