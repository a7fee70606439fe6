#!/usr/bin/env python3
"""Put a delay and noise between a ZeroMQ gNB and nrul, both ways. Needs numpy and pyzmq.

The gNB keeps its ports, 2000 and 2001. Give nrul `--radio zmq:rx=tcp://127.0.0.1:2100,tx=tcp://127.0.0.1:2101`.
"""

import argparse
import threading

import numpy as np
import zmq

# Noise is cut from one table at random places, which is several times faster than drawing it.
NOISE_SAMPLES = 1 << 22


def relay(source_port: int, sink_port: int, delay: int, noise_dbfs: float) -> None:
    """Answer each request on `sink_port` with the next block of `source_port`, as many samples as it has."""
    source: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.REQ)
    source.connect(f"tcp://127.0.0.1:{source_port}")
    sink: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.REP)
    sink.bind(f"tcp://127.0.0.1:{sink_port}")

    rng = np.random.default_rng(source_port)
    noise = rng.normal(0, 10 ** (noise_dbfs / 20) / np.sqrt(2), 2 * NOISE_SAMPLES).astype(np.float32).view(np.complex64)
    in_flight = np.zeros(delay, np.complex64)
    while True:
        source.send(sink.recv())
        block = np.frombuffer(source.recv(), np.complex64)
        samples = np.concatenate([in_flight, block])
        in_flight = samples[len(block) :]
        start = int(rng.integers(NOISE_SAMPLES - len(block)))
        sink.send((samples[: len(block)] + noise[start : start + len(block)]).tobytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rate", type=float, required=True, help="samples in a second")
    parser.add_argument("--delay-us", type=float, default=8.0, help="each way, rounded up to whole samples")
    parser.add_argument("--downlink-noise", type=float, default=-50.0, metavar="DBFS")
    parser.add_argument("--uplink-noise", type=float, default=-44.0, metavar="DBFS")
    args = parser.parse_args()

    delay = int(np.ceil(args.delay_us * args.rate / 1e6))
    threading.Thread(target=relay, args=(2101, 2001, delay, args.uplink_noise), daemon=True).start()
    try:
        relay(2000, 2100, delay, args.downlink_noise)
    except KeyboardInterrupt:
        return


if __name__ == "__main__":
    main()
