"""Each coding step against its clause, worked out here in numpy, down to the grid."""

from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

import nrul

CARRIER = {"scs": 15, "prbs": 52, "cell_id": 5}
RNTI = 0x4601
CRC24A = 0x1864CFB
CRC24B = 0x1800063


def remainder(bits: NDArray[Any], polynomial: int) -> int:
    register = 0
    for bit in bits.tolist():
        register = register << 1 | bit
        if register >> 24:
            register ^= polynomial
    return register


def scramble(bits: NDArray[Any]) -> list[int]:
    """TS 38.211 5.2.1 and 6.3.1.1."""
    c_init = RNTI << 15 | CARRIER["cell_id"]
    x1 = [1] + [0] * 30
    x2 = [c_init >> i & 1 for i in range(31)]
    for n in range(1600 + len(bits)):
        x1.append(x1[n + 3] ^ x1[n])
        x2.append(x2[n + 3] ^ x2[n + 2] ^ x2[n + 1] ^ x2[n])

    scrambled: list[int] = []
    for n, bit in enumerate(bits.tolist(), 1600):
        if bit == nrul.X:
            scrambled.append(1)
        elif bit == nrul.Y:
            scrambled.append(scrambled[-1])
        else:
            scrambled.append(bit ^ x1[n] ^ x2[n])
    return scrambled


def test_a_pusch_from_its_block_to_its_grid() -> None:
    pusch = {"rnti": RNTI, "mcs": 13, "rv": 0, "data": "c0ffee", "harq_ack": "1"}
    slot = nrul.generate({"carrier": CARRIER, "pusch": [pusch]}, bits=True)
    steps = slot.pusch[0]
    data = steps.ul_sch
    assert data is not None
    assert (data.base_graph, len(data.code_blocks)) == (1, 2)

    assert np.packbits(data.transport_block).tobytes().startswith(b"\xc0\xff\xee\xc0")
    assert remainder(data.with_crc, CRC24A) == 0
    blocks = [block[block != nrul.FILLER] for block in data.code_blocks]
    assert [remainder(block, CRC24B) for block in blocks] == [0, 0]
    assert np.array_equal(np.concatenate([c[:-24] for c in blocks]), data.with_crc)

    z = data.lifting_size
    assert data.encoded.shape == (2, 66 * z)
    assert np.array_equal(data.encoded[:, : 20 * z], data.code_blocks[:, 2 * z :])
    for d, e, f in zip(data.encoded, data.selected, data.interleaved, strict=True):
        assert np.array_equal(d[d != nrul.FILLER][: len(e)], e)
        assert np.array_equal(e.reshape(4, -1).T.ravel(), f)

    assert steps.harq_ack[:4].tolist() == [1, nrul.Y, nrul.X, nrul.X]
    assert np.sum(steps.multiplexed != data.concatenated) <= len(steps.harq_ack)
    assert steps.scrambled.tolist() == scramble(steps.multiplexed)

    sign = 1 - 2 * steps.scrambled.reshape(-1, 4)
    points = sign[:, 0] * (2 - sign[:, 2]) + 1j * sign[:, 1] * (2 - sign[:, 3])
    elements = np.delete(slot.grid[0], [2, 7, 11], axis=0).ravel()
    np.testing.assert_allclose(elements, points / np.sqrt(10), atol=1e-5)


def test_a_pucch_from_its_payload_to_its_grid() -> None:
    short = {"format": 0, "symbol": 0, "symbols": 1, "harq_ack": "1"}
    long = {"format": 2, "symbol": 13, "rnti": RNTI, "prbs": 2, "harq_ack": "100"}
    request = {"carrier": CARRIER, "pucch": [short, {**long, "sr": "1"}]}
    slot = nrul.generate(request, bits=True)
    none, steps = slot.pucch
    assert none is None
    assert steps is not None

    assert [part.tolist() for part in steps.payloads] == [[1, 0, 0, 1], []]
    assert np.array_equal(steps.coded[0], steps.multiplexed)
    assert steps.scrambled.tolist() == scramble(steps.multiplexed)

    sign = 1 - 2 * steps.scrambled
    elements = slot.grid[0, 13, :24][np.arange(24) % 3 != 1]
    points = (sign[::2] + 1j * sign[1::2]) / np.sqrt(2)
    np.testing.assert_allclose(elements, points, atol=1e-5)


@pytest.mark.parametrize("bits", [False, True])
def test_uci_alone_has_no_transport_block(bits: bool) -> None:
    pusch = {"rnti": RNTI, "prbs": 2, "ul_sch": False, "csi1": "10110"}
    slot = nrul.generate({"carrier": CARRIER, "pusch": [pusch]}, bits=bits)
    assert [steps.ul_sch for steps in slot.pusch] == [None] * bits
