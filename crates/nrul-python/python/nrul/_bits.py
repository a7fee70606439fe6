"""The bits after each step of channel coding. Clauses are those of TS 38.212."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Final, TypeAlias

import numpy as np
from numpy.typing import NDArray

from . import _native

Bits: TypeAlias = NDArray[np.int8]

FILLER: Final = -1
"""The <NULL> that fills a code block (5.2.2)."""
X: Final = -1
"""The placeholder x in UCI of one or two bits (5.3.3.1)."""
Y: Final = -2
"""The placeholder y in UCI of one bit."""


@dataclass(frozen=True, eq=False)
class UlSchBits:
    """The steps of a transport block."""

    base_graph: int
    """1 or 2."""
    lifting_size: int
    """Z_c."""
    transport_block: Bits
    """a."""
    with_crc: Bits
    """b (6.2.1)."""
    code_blocks: Bits
    """c, a row for each code block (6.2.3)."""
    encoded: Bits
    """d, a row for each code block (6.2.4)."""
    selected: list[Bits]
    """e of each code block; empty for one that is not sent (5.4.2.1)."""
    interleaved: list[Bits]
    """f of each code block (5.4.2.2)."""
    concatenated: Bits
    """g (6.2.6)."""


@dataclass(frozen=True, eq=False)
class PuschBits:
    """The steps of a PUSCH. A part that it lacks is empty."""

    ul_sch: UlSchBits | None
    """None if it carries UCI alone."""
    harq_ack: Bits
    """CG-UCI and HARQ-ACK after rate matching (6.3.2.5)."""
    csi1: Bits
    """CSI part 1 after rate matching."""
    csi2: Bits
    """CSI part 2 after rate matching."""
    multiplexed: Bits
    """Data and control together (6.2.7)."""
    scrambled: Bits
    """What is modulated (TS 38.211 6.3.1.1)."""


@dataclass(frozen=True, eq=False)
class PucchBits:
    """The steps of a PUCCH of format 2, 3 or 4."""

    payloads: list[Bits]
    """a of both parts: HARQ-ACK, SR and CSI part 1; and CSI part 2 (6.3.1.1)."""
    coded: list[Bits]
    """g of both parts (6.3.1.5)."""
    multiplexed: Bits
    """Both together (6.3.1.6)."""
    scrambled: Bits
    """What is modulated (TS 38.211 6.3.2.5.1 and 6.3.2.6.1)."""


def pusch_bits(steps: _native.Pusch) -> PuschBits:
    ul_sch = steps["ul_sch"]
    harq_ack, csi1, csi2 = _arrays(steps["uci"])
    return PuschBits(
        ul_sch=None if ul_sch is None else _ul_sch_bits(ul_sch),
        harq_ack=harq_ack,
        csi1=csi1,
        csi2=csi2,
        multiplexed=_array(steps["multiplexed"]),
        scrambled=_array(steps["scrambled"]),
    )


def pucch_bits(steps: _native.Pucch) -> PucchBits:
    return PucchBits(
        payloads=_arrays(steps["payloads"]),
        coded=_arrays(steps["coded"]),
        multiplexed=_array(steps["multiplexed"]),
        scrambled=_array(steps["scrambled"]),
    )


def _ul_sch_bits(steps: _native.UlSch) -> UlSchBits:
    with_crc = _array(steps["with_crc"])
    interleaved = _arrays(steps["interleaved"])
    return UlSchBits(
        base_graph=steps["base_graph"],
        lifting_size=steps["lifting_size"],
        transport_block=with_crc[: steps["tbs"]].copy(),
        with_crc=with_crc,
        code_blocks=np.stack(_arrays(steps["code_blocks"])),
        encoded=np.stack(_arrays(steps["encoded"])),
        selected=_arrays(steps["selected"]),
        interleaved=interleaved,
        concatenated=np.concatenate(interleaved),
    )


def _array(buffer: bytearray) -> Bits:
    return np.frombuffer(buffer, np.int8)


def _arrays(buffers: list[bytearray]) -> list[Bits]:
    return [_array(buffer) for buffer in buffers]
