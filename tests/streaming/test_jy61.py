from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from imgts import JY61Decoder
from imgts.streaming._jy61 import FULL_SCALE, encode_rate, encode_samples

# Packets from a real sensor (github.com/DigiWhale/IMU-JY61). The last holds 0x55 as a checksum.
AT_REST = bytes.fromhex("55510700F3F7D2FF200189 55520000000000002001C8 555317BFEFFF010020018E")
VIOLENT = bytes.fromhex("55513BCD93D10D00480168 5552A73AA8F4FA7F4801E6 55532FC5A11507054801A7")
AWKWARD = bytes.fromhex("5551BE09ADFFC4FC40011A 5552B31D01FDADF2400155 5553138497F354FC40015A")
ACC, GYRO, ANGLE = VIOLENT[:11], VIOLENT[11:22], VIOLENT[22:]
MAGNETIC = bytes.fromhex("55540000000000000000A9")


def decode(data, sizes=()):
    """Feed chunks of these sizes, then the rest."""
    decoder, cuts = JY61Decoder(), [0, *np.cumsum(sizes, dtype=int)]
    parts = [decoder.feed(data[start:stop]) for start, stop in pairwise(cuts)]
    return np.hstack([*parts, decoder.feed(data[cuts[-1] :], final=True)]), decoder


def test_real_packets_give_the_manuals_values():
    samples, decoder = decode(AT_REST + VIOLENT + AWKWARD)
    expected = [
        [0.0034, -1.0063, -0.0225, 0, 0, 0, -91.2799, -0.0934, 0.0055],
        [-6.3462, -5.8032, 0.0063, 916.4429, -177.2461, 1999.6338, -82.7106, 30.4156, 7.0697],
        [1.2178, -0.0405, -0.4043, 464.0503, -46.8140, -208.1909, -174.2706, -17.4518, -5.1636],
    ]
    np.testing.assert_allclose(samples.T, expected, atol=5e-5)
    assert (decoder.n_samples, decoder.dropped_bytes, decoder.rate) == (3, 0, None)


@pytest.mark.parametrize("size", [1, 7, 11, 330, 4096, "random"])
def test_real_capture_gives_5740_samples_however_it_is_chunked(shared, size):
    data = (shared / "recordings" / "jy61_capture.bin").read_bytes()
    is_random = size == "random"
    rng = np.random.default_rng(0)
    sizes = rng.integers(0, 90, 4000) if is_random else [size] * (len(data) // size)
    samples, decoder = decode(data, sizes)
    assert samples.shape == (9, 5740)
    assert decoder.dropped_bytes == len(data) - 5740 * 33
    np.testing.assert_array_equal(samples, decode(data)[0])


@pytest.mark.parametrize(
    ("between", "dropped"),
    [
        pytest.param(b"\x55" * 25, 25, id="headers"),
        pytest.param(b"ready\r\n", 7, id="text"),
        pytest.param(ACC[:5], 5, id="half a packet"),
        pytest.param(ANGLE, 11, id="stray angle"),
        pytest.param(ACC + GYRO, 22, id="no angle"),
        pytest.param(ACC + ANGLE + GYRO, 33, id="out of order"),
        pytest.param(ACC + GYRO[:-1] + b"\0" + ANGLE, 33, id="wrong sum"),
        pytest.param(MAGNETIC, 0, id="another type"),
    ],
)
def test_it_finds_its_place_again_and_counts_what_it_dropped(between, dropped):
    samples, decoder = decode(AT_REST + between + AWKWARD)
    np.testing.assert_array_equal(samples, decode(AT_REST + AWKWARD)[0])
    assert decoder.dropped_bytes == dropped


def test_an_unfinished_sample_is_dropped_only_at_the_end():
    decoder = JY61Decoder()
    decoder.feed(VIOLENT[:-1])
    assert decoder.dropped_bytes == 0
    decoder.feed(b"", final=True)
    assert decoder.dropped_bytes == 32


PIECES = st.sampled_from([ACC, GYRO, ANGLE, AWKWARD, ACC[:6], b"\x55", b"\x55\x51"])


@settings(max_examples=300)
@given(
    st.lists(PIECES | st.binary(max_size=10), max_size=40).map(b"".join),
    st.lists(st.integers(0, 40), max_size=30),
)
def test_fuzz(noise, sizes):
    data = noise + bytes(10) + AT_REST
    samples, decoder = decode(data, sizes)
    whole, at_once = decode(data)
    np.testing.assert_array_equal(samples, whole)
    np.testing.assert_array_equal(samples[:, -1:], decode(AT_REST)[0])
    assert decoder.dropped_bytes == at_once.dropped_bytes
    of_other_types = len(data) - 33 * decoder.n_samples - decoder.dropped_bytes
    assert of_other_types >= 0
    assert of_other_types % 11 == 0


def test_a_megabyte_of_noise_gives_nothing_and_is_not_kept():
    decoder = JY61Decoder()
    assert decoder.feed(np.random.default_rng(0).bytes(2**20)).size == 0
    assert decoder.dropped_bytes > 2**20 - 200


def test_encoding_round_trips_to_half_a_step_and_clips():
    signals = np.random.default_rng(0).uniform(-0.99, 0.99, (9, 50)) * FULL_SCALE
    assert (abs(decode(encode_samples(signals))[0] - signals) <= FULL_SCALE / 65536).all()
    np.testing.assert_allclose(decode(encode_samples(3 * FULL_SCALE))[0], FULL_SCALE, rtol=1e-4)


@pytest.mark.parametrize(("sent", "heard"), [(51.2, 51.2), (100, None), (np.nan, None), (-5, None)])
def test_a_replay_announces_its_rate(sent, heard):
    samples, decoder = decode(encode_rate(sent) + AT_REST)
    assert (decoder.rate, decoder.dropped_bytes, samples.shape) == (heard, 0, (9, 1))
