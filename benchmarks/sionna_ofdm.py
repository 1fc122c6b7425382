"""Sionna's OFDM link at 4×4, 16-QAM and 64 subcarriers. Run by an interpreter that has Sionna.

Prints the seconds that a 21-point sweep of so many trials takes on one thread, and its last SER.
"""

import sys
import time

import numpy as np
import torch
from sionna.phy.channel import ApplyOFDMChannel, GenerateOFDMChannel
from sionna.phy.channel.tr38901 import TDL
from sionna.phy.mapping import QAMSource, SymbolDemapper
from sionna.phy.mimo import StreamManagement
from sionna.phy.ofdm import ResourceGrid, RZFPrecoder

BATCH, F = 100, 64


def sweep(trials: int) -> list[tuple[float, float]]:
    """SER and received power at 0:2:40 dB. The four users are the antennas of one receiver."""
    grid = ResourceGrid(1, F, 20e6 / F, num_streams_per_tx=4)
    precode = RZFPrecoder(grid, StreamManagement(np.ones((1, 1), int), 4), True)
    taps = TDL("A", 30e-9, 2.4e9, num_sinusoids=4, num_rx_ant=4, num_tx_ant=4)
    generate, cross = GenerateOFDMChannel(taps, grid), ApplyOFDMChannel()
    source, detect = QAMSource(4, return_indices=True), SymbolDemapper("qam", 4, hard_out=True)
    points = []
    for power_db in range(0, 41, 2):
        noise, errors, power = torch.tensor(4 * 10 ** (-power_db / 10)), 0.0, 0.0
        for _ in range(trials // BATCH):
            u, sent = source([BATCH, 1, 4, 1, F])
            H = generate(BATCH)
            x, effective = precode(u, H, noise)
            y = cross(x, H, noise)
            gains = effective[:, :, :, 0].diagonal(dim1=2, dim2=3).movedim(-1, 2)
            errors += float((detect(y / gains, noise) != sent).sum())
            power += float((y.abs() ** 2).sum())
        points.append((errors / (4 * F * trials), power / (4 * trials)))
    return points


if __name__ == "__main__":
    torch.set_num_threads(1)
    with torch.inference_mode():
        sweep(BATCH)
        start = time.perf_counter()
        ser = sweep(int(sys.argv[1]))[-1][0]
        print(time.perf_counter() - start, ser)
