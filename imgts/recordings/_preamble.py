"""What the lines above the table say: the rate, the start and the units."""

import re
from datetime import UTC, datetime, timedelta

import pyarrow as pa

from imgts.recordings._cells import Kind, kind_of
from imgts.recordings._channels import SECONDS, sensor_measured_in, standard_unit
from imgts.recordings._stamps import Stamps, find_stamp

_NUMBER = r"(\d{1,6}(?:[.,]\d+)?(?:e[-+]?\d{1,3})?)"
_GAP = r"(?:[\s_]*[(\[]?hz[)\]]?)?[^\w\n]{0,12}"
# From the most to the least explicit. "Heart rate" and "filter: 20 Hz" must match none.
_RATES = (
    r"(?:sampl[a-z]{1,4}|measurement|update|output|data|recording)[ _]?(?:rate|freq[a-z]{0,6})"
    rf"{_GAP}{_NUMBER}",
    rf"sampl[a-z]{{1,4}}[ _]?(?:interval|period)[^\w\n]{{0,12}}{_NUMBER}(?= ?[mµμu]?s(?:ec)?\b)",
    rf"^[^\w\n]{{0,9}}(?:rate|freq[a-z]*|fs|odr|abtastrate|采样率){_GAP}{_NUMBER}",
    rf"^(?!.*(?:pass|cut|notch)).*?\bat {_NUMBER} ?k?hz",
    rf"^(?!.*(?:filter|pass|cut|notch|band|mains|clock|cpu)).*?(?<![\d.,]){_NUMBER} ?k?hz",
)


def stated_rate(preamble: str, decimal: str) -> float | None:
    """The sampling rate in Hz, if the preamble gives just one."""
    for pattern in _RATES:
        matches = re.finditer(pattern, preamble, re.IGNORECASE | re.MULTILINE)
        if rates := {rate for found in matches if 0 < (rate := _hertz(found, decimal)) < 1e9}:
            return rates.pop() if len(rates) == 1 else None
    return None


def _hertz(found: re.Match[str], decimal: str) -> float:
    """Some apps give the time between two samples, and still call it the rate."""
    unit = re.split(r"\W", found.string[found.end(1) :].lstrip(" ,;\t"), maxsplit=1)[0].lower()
    number = float(found[1].replace(",", "."))
    if unit == "khz" or re.fullmatch(rf"[1-9][^\d{decimal}]\d{{3}}", found[1]):  # "1,000 Hz"
        number *= 1000
    period = standard_unit(unit)
    return 1 / (number * SECONDS[period]) if number and period in ("s", "ms", "us") else number


def stated_start(preamble: str) -> datetime | None:
    """When the recording began, from a line for the start, or one each for its date and time."""
    day, clock = (
        re.search(rf"(?im)^[^\w\n]{{0,9}}start[ _]?{word}[^\w\n]*(\d.*)", preamble)
        for word in ("date", "(?:time)?")
    )
    stamp = find_stamp(" ".join(found[1].strip(",;\t ") for found in (day, clock) if found))
    if stamp is None:
        return None
    stamps = Stamps([stamp], preamble, None)
    seconds = stamps(pa.array([stamp]))[0]
    return stamps.origin + timedelta(seconds=seconds) if abs(seconds) < 1e6 else None


def stated_unit(preamble: str, sensor: str) -> str | None:
    """The sensor's unit, if lines such as ``Units,g`` give just one."""
    units = {
        standard_unit(word)
        for line in re.findall(r"(?im)\bunits?\b(.*)", preamble)
        for word in re.split(r"[\s,;:=]+", line)
        if sensor_measured_in(word) == sensor
    }
    return units.pop() if len(units) == 1 else None


def unlabelled_preamble(rows: list[list[str]]) -> str | None:
    """Spell out Empatica's first two rows, which repeat the start and the rate in each column."""
    if len(rows) < 3 or len(set(rows[0])) > 1 or len(set(rows[1])) > 1:
        return None
    start, rate = rows[0][0], rows[1][0]
    if re.fullmatch(r"[12]\d{9}(\.\d*)?", start):
        start = datetime.fromtimestamp(float(start), UTC).isoformat()
    if kind_of(start) is not Kind.STAMP or not re.fullmatch(r"\d{1,4}(\.\d*)?", rate):
        return None
    return f"Empatica\nStart time: {start}\nSample rate: {rate} Hz"
