"""Draws a slot with a hopping PUSCH, a PUCCH and an SRS.

python resource_grid.py grid.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import nrul

slot = nrul.generate(
    {
        "carrier": {"scs": 30, "prbs": 24, "cell_id": 1},
        "pusch": [
            {"rnti": 17921, "prb": 2, "prbs": 6, "second_hop_prb": 14, "symbols": 12}
        ],
        "pucch": [{"format": 1, "symbol": 0, "second_hop_prb": 23, "harq_ack": "1"}],
        "srs": [{"c_srs": 5, "prb": 2}],
    }
)

figure, axes = plt.subplots(layout="constrained")
magnitude = np.ma.masked_equal(np.abs(slot.grid[0]), 0)
mesh = axes.pcolormesh(np.arange(15), np.arange(24 * 12 + 1) / 12, magnitude.T, vmin=0)
axes.set(xlabel="OFDM symbol", ylabel="PRB")
figure.colorbar(mesh, label="magnitude")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "grid.png")
