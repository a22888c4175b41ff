"""Sizes that no real recording reaches, beyond which a file is refused."""

MAX_LINE_BYTES = 1_000_000
MAX_COLUMNS = 2_000
MAX_UNPACKED_BYTES = 8_000_000_000
# Sensor values shrink about tenfold. Any file may unpack to the first size, whatever its ratio.
ALWAYS_UNPACKED_BYTES = 100_000_000
MAX_PACKING_RATIO = 200
MAX_SHEET_CELLS = 50_000_000


def check_line(n_bytes: int) -> None:
    if n_bytes > MAX_LINE_BYTES:
        raise ValueError(
            f"A line is longer than the limit of {MAX_LINE_BYTES:,} bytes. "
            "A recording has one sample on each line."
        )


def check_columns(n_columns: int) -> None:
    if n_columns > MAX_COLUMNS:
        raise ValueError(
            f"It has {n_columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "A recording has a row for each sample and a column for each channel."
        )


def check_unpacked(n_bytes: int, packed_bytes: int) -> None:
    limit = min(MAX_UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * packed_bytes))
    if n_bytes > limit:
        raise ValueError(
            f"It unpacks to more than {limit // 1_000_000:,} MB, the limit for a file of its size. "
            "If it really is a recording, unpack it or save it as CSV first."
        )
