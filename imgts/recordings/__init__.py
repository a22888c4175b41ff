"""Read recordings as devices and spreadsheets write them.

A recording holds every numeric column of its file; ``default_channels`` picks those to train on.
"""

from imgts.recordings._channels import IMU_CHANNELS, default_channels, sensor_of, unit_factor
from imgts.recordings._lines import LineFormat
from imgts.recordings._options import check_options
from imgts.recordings._read import SUFFIXES, read_recording
from imgts.recordings._recording import Recording
from imgts.recordings._sessions import pair_files
from imgts.recordings._units import guess_unit

__all__ = [
    "IMU_CHANNELS",
    "SUFFIXES",
    "LineFormat",
    "Recording",
    "check_options",
    "default_channels",
    "guess_unit",
    "pair_files",
    "read_recording",
    "sensor_of",
    "unit_factor",
]
