"""Grids and samples."""

import json
import runpy
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from conftest import ROOT, Command

import nrul

CARRIER = {"scs": 30, "prbs": 24, "cell_id": 1}
PUSCH = {"rnti": 17921, "prb": 4, "prbs": 12, "mcs": 9, "layers": 2, "data": "c0ffee"}
REQUEST = {"carrier": CARRIER, "slot": 7, "pusch": [PUSCH], "srs": [{}]}


def test_arrays_equal_the_files_of_the_command(command: Command) -> None:
    Path("slot.json").write_text(json.dumps(REQUEST))
    command("generate", "slot.json", "--grid", "grid", "--iq", "floats")
    command("generate", "slot.json", "--iq", "ints", "--ci16", "--window", "8")

    slot = nrul.generate(REQUEST)
    assert slot.grid.shape == (2, 14, 288)
    assert slot.samples.shape == (2, slot.rate_hz // 2000)
    assert slot.grid.tobytes() == Path("grid").read_bytes()
    assert slot.samples.tobytes() == Path("floats").read_bytes()
    assert slot.grid.flags.writeable

    ints = nrul.generate(Path("slot.json"), ci16=True, window=8).samples
    assert ints.shape == (2, 7680, 2)
    assert ints.tobytes() == Path("ints").read_bytes()


def test_numpy_finds_the_grid_in_the_samples() -> None:
    slot = nrul.generate(REQUEST)
    last_symbol = np.fft.fftshift(np.fft.fft(slot.samples[:, -512:], norm="ortho"), 1)
    np.testing.assert_allclose(last_symbol[:, 112:400], slot.grid[:, 13], atol=1e-4)


def test_numpy_values_and_bytes_are_taken() -> None:
    pusch = {"rnti": np.uint16(17921), "mcs": 9, "layers": 2, "data": b"\xc0\xff\xee"}
    request = {**REQUEST, "pusch": [{**pusch, "prb_list": np.arange(4, 16)}]}
    assert np.array_equal(nrul.generate(request).grid, nrul.generate(REQUEST).grid)


def test_clipping_warns() -> None:
    with pytest.warns(RuntimeWarning, match="values clipped; raise back_off"):
        nrul.generate(REQUEST, ci16=True, back_off=0)


def test_a_refusal_has_the_words_of_the_command(command: Command) -> None:
    request = {**REQUEST, "pusch": [{**PUSCH, "mcs": 29}]}
    Path("request").write_text(json.dumps(request))
    with pytest.raises(nrul.InputError, match=r"pusch\[0\]\.mcs: 29") as refusal:
        nrul.generate(request)
    assert command("generate", "request").stderr == f"error: {refusal.value}\n"


@pytest.mark.parametrize(
    ("request_", "options", "words"),
    [
        (REQUEST, {"back_off": float("nan")}, "back_off: use a number from 0 to 100"),
        (REQUEST, {"window": -1}, "window: -1"),
        (REQUEST, {"window": 1000}, "window: 1000"),
        ({**REQUEST, "slot": float("inf")}, {}, "request: "),
        ("missing.json", {}, "missing.json: cannot read it"),
    ],
)
def test_refusals(request_: Any, options: dict[str, Any], words: str) -> None:
    with pytest.raises(nrul.InputError, match=words):
        nrul.generate(request_, **options)


def test_the_example_draws(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(sys, "argv", ["", str(tmp_path / "grid.png")])
    runpy.run_path(str(ROOT / "crates/nrul-python/examples/resource_grid.py"))
    assert (tmp_path / "grid.png").read_bytes().startswith(b"\x89PNG")
