#!/usr/bin/env python3
"""Compare what an srsRAN Project gNB decoded with what nrul sent.

Takes the gNB's log (`phy_level: info`) and the trace of `nrul run` or `nrul connect`, both from their start.
Many UEs are told apart by their RNTIs.
Exits 0 if they agree, 1 if they differ, and 2 if a file cannot be used.
"""

import argparse
import json
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

FRAMES = 1024
# Left out at the end; and at the start of `nrul run`, where the gNB expects answers to DCIs from before sync.
MARGIN_FRAMES = 2
MAX_SHOWN = 20
# The SINR below which a PUCCH of format 0 or 1 is an empty resource.
NOISE_DB = -6.0
PHY_LINE = re.compile(r"\[PHY *\] \[\w\] \[ *(\d+)\.(\d+)\] (PUSCH|PUCCH|PDCCH): rnti=(0x[0-9a-f]+) (.*)")

# Stands for every RNTI where the trace is of one UE.
ANY_RNTI = 0

Place = tuple[int, str, int]
"""A slot, a channel and an RNTI."""
Fields = dict[str, str]


@dataclass(frozen=True)
class Sent:
    """One transmission of the trace."""

    harq_ack: str
    csi1: str
    """The report's bits, or a `?` for each where several reports share them."""
    positive_sr: bool
    tbs: int
    ue: int


@dataclass
class Ue:
    """What the lines so far say of one UE."""

    c_rnti: int = 0
    tc_rnti: int = 0
    report: str = ""

    def rnti(self, why: list[str]) -> int:
        is_msg3 = any("Msg3" in reason for reason in why)
        return self.tc_rnti if is_msg3 or not self.c_rnti else self.c_rnti


@dataclass
class Trace:
    """What nrul sent, and the T_A of each timing advance command that it took."""

    sent: dict[Place, list[Sent]] = field(default_factory=lambda: defaultdict(list))
    advances: list[tuple[int, int]] = field(default_factory=list)
    set_up: dict[int, int] = field(default_factory=dict)
    """The slot in which the UE with each RNTI applied RRCSetup."""
    has_random_access: bool = False
    has_many_ues: bool = False


def read_trace(path: Path) -> Trace:
    trace = Trace()
    ues: dict[int, Ue] = defaultdict(Ue)
    with path.open(encoding="utf-8-sig") as lines:
        for number, line in enumerate(lines, 1):
            try:
                entry = json.loads(line) if line.strip() else {}
                trace.has_random_access |= entry.get("signal") == "prach"
                trace.has_many_ues |= "ue" in entry
                ue = ues[entry.get("ue", 0)]
                if entry.get("event") == "csi":
                    ue.report = entry["part1"]
                elif entry.get("event") == "c_rnti":
                    ue.c_rnti = entry["rnti"]
                elif entry.get("event") == "tc_rnti":
                    ue.tc_rnti = entry["rnti"] or ue.tc_rnti
                elif entry.get("step") == "rrc_setup":
                    trace.set_up[ue.c_rnti] = entry["slot"]
                elif entry.get("event") == "timing_advance_command" and "relative" in entry:
                    trace.advances.append((entry["slot"], entry["relative"]))
                elif entry.get("channel") in ("pusch", "pucch"):
                    csi1 = ue.report if len(ue.report) == entry["csi1_bits"] else "?" * entry["csi1_bits"]
                    positive_sr = "1" in entry.get("sr", "")
                    one = Sent(entry["harq_ack"], csi1, positive_sr, entry.get("tbs", 0), entry.get("ue", 0))
                    rnti = ue.rnti(entry["why"]) if "ue" in entry else ANY_RNTI
                    trace.sent[int(entry["slot"]), entry["channel"].upper(), rnti].append(one)
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                raise ValueError(f"{path}:{number}: this is not a line of a trace: {error!r}") from error
    if not trace.sent:
        raise ValueError(f"{path} holds no transmission")
    return trace


def mark_sr(heard: Fields, sr_resources: set[tuple[str, ...]]) -> None:
    """HARQ-ACK in format 1 goes with a positive SR by using the SR's resource (38.213 9.2.5.1)."""
    if heard.get("format") != "1":
        return
    resource = tuple(heard.get(key, "") for key in ("rnti", "prb1", "cs", "occ"))
    if "sr" in heard:
        sr_resources.add(resource)
    elif resource in sr_resources:
        heard["sr"] = "yes"


def read_log(path: Path, rnti: int | None, trace: Trace) -> tuple[dict[Place, list[Fields]], int]:
    """What the gNB heard from the UEs of the trace, by slots that do not wrap, and the slots in a frame."""
    with path.open(errors="replace") as lines:
        found = [match.groups() for match in map(PHY_LINE.search, lines) if match]
    if not found:
        raise ValueError(f"{path} has no PHY line; set phy_level to info, and stop the gNB so that it flushes its log")
    per_frame = 10 << (max(int(slot) for _, slot, *_ in found) // 10).bit_length()
    if not rnti and not trace.has_random_access:
        rnti = next((int(who, 16) for _, _, channel, who, _ in found if channel != "PDCCH"), None)
    heard: dict[Place, list[Fields]] = defaultdict(list)
    sr_resources: set[tuple[str, ...]] = set()
    frame = int(found[0][0])
    for sfn, slot, channel, who, rest in found:
        # Lines are only roughly in order, so each takes the frame nearest the one before.
        frame += (int(sfn) - frame + FRAMES // 2) % FRAMES - FRAMES // 2
        if channel != "PDCCH" and rnti in (None, int(who, 16)):
            place = (frame * per_frame + int(slot), channel, int(who, 16) if trace.has_many_ues else ANY_RNTI)
            fields = dict(re.findall(r"(\w+)=(\S+)", rest), rnti=who)
            mark_sr(fields, sr_resources)
            heard[place].append(fields)
    if not heard:
        raise ValueError(f"{path} has no PUSCH or PUCCH of that UE")
    return heard, per_frame


def is_same(sent: Sent, heard: Fields) -> bool:
    """The gNB prints 2 for a bit that it could not decode."""
    return (
        heard.get("ack", "") == sent.harq_ack
        and re.fullmatch(sent.csi1.replace("?", "[01]"), heard.get("csi1", "")) is not None
        and (heard.get("sr", "no") == "yes" or "1" in heard.get("sr", "")) == sent.positive_sr
        and (sent.tbs == 0 or (heard.get("crc"), heard.get("tbs")) == ("OK", str(sent.tbs // 8)))
    )


def is_noise(heard: Fields) -> bool:
    """The gNB tries each SR resource, also for HARQ-ACK. Now and then it takes an empty one for a signal."""
    return heard.get("format") in ("0", "1") and not float(heard.get("sinr", "0").removesuffix("dB")) > NOISE_DB


def is_before_setup(trace: Trace, slot: int, heard: Fields) -> bool:
    """The gNB listens on a UE's own resources before the UE can have applied the RRCSetup that gives them."""
    return "ack" not in heard and "format" in heard and slot <= trace.set_up.get(int(heard["rnti"], 16), -1)


def differences(sent: list[Sent], heard: list[Fields]) -> Iterator[str]:
    unmatched = [fields for fields in heard if not is_noise(fields)]
    for one in sent:
        match = next((fields for fields in unmatched if is_same(one, fields)), None)
        if match is None:
            yield f"nrul sent {one}; the gNB has {heard or 'nothing'}"
            return
        unmatched.remove(match)
    if unmatched:
        yield f"nrul sent nothing; the gNB has {unmatched}"
    elif not sent and any("ack" in fields for fields in heard):
        yield f"nrul sent nothing; the gNB expected HARQ-ACK: {heard}"


def compare(log: Path, trace_path: Path, rnti: int | None, min_slots: int) -> bool:
    trace = read_trace(trace_path)
    sent = {place: ours for place, ours in trace.sent.items() if not rnti or place[2] in (ANY_RNTI, rnti)}
    heard, per_frame = read_log(log, rnti, trace)
    if not sent:
        raise ValueError(f"{trace_path} holds no transmission of that UE")
    period, margin = FRAMES * per_frame, MARGIN_FRAMES * per_frame
    # The two may count from different turns of the SFN.
    shift = round((min(sent)[0] - min(heard)[0]) / period) * period
    heard = {(slot + shift, channel, who): lines for (slot, channel, who), lines in heard.items()}
    # A log that ends early is a difference: only the trace sets the span.
    first = min(sent)[0] + (0 if trace.has_random_access else margin)
    last = max(sent)[0] - margin

    totals: Counter[str] = Counter()
    faults = []
    compared_ues = set()
    for place in sorted(place for place in sent.keys() | heard.keys() if first <= place[0] <= last):
        slot, channel, who = place
        ours = sent.get(place, [])
        # UEs that chose one preamble send their Msg3s over each other.
        if len({one.ue for one in ours}) > 1:
            totals["collisions"] += 1
            continue
        compared_ues |= {one.ue for one in ours}
        where = f"slot {slot} ({slot // per_frame % FRAMES}.{slot % per_frame}) {channel}"
        where += f" of {who:#x}" if who != ANY_RNTI else ""
        theirs = [fields for fields in heard.get(place, []) if not is_before_setup(trace, slot, fields)]
        faults += [f"{where}: {text}" for text in differences(ours, theirs)]
        for fields in filter(is_noise, theirs):
            totals["empty"] += 1
            totals["false alarms"] += "2" not in fields["ack"] if "ack" in fields else fields.get("sr") == "yes"
        for one in ours:
            totals[channel] += 1
            totals[f"{channel} bits"] += len(one.harq_ack)
            totals[f"{channel} NACKs"] += one.harq_ack.count("0")
            totals[f"{channel} CSI"] += one.csi1 != ""
            totals["SR"] += one.positive_sr

    slots = max(last - first + 1, 0)
    print(*faults[:MAX_SHOWN], f"{slots} slots, from {first}", sep="\n")
    for channel in ("PUSCH", "PUCCH"):
        bits, nacks, reports = (totals[f"{channel} {what}"] for what in ("bits", "NACKs", "CSI"))
        print(f"{channel}: {totals[channel]} sent, with {bits} HARQ-ACK bits ({nacks} NACK) and {reports} CSI reports")
    print(f"{totals['SR']} positive SRs")
    if trace.has_many_ues:
        print(f"{len(compared_ues)} UEs; {totals['collisions']} Msg3s that collided are left out")
    elif trace.advances:
        steps = [f"{t_a - 31:+} in slot {slot}" for slot, t_a in trace.advances]
        print(f"{len(steps)} timing advance commands, the last of them:", ", ".join(steps[-MAX_SHOWN:]))
    print(f"the gNB took {totals['false alarms']} of {totals['empty']} empty PUCCH resources for a signal")
    print(f"{len(faults)} differences" + (f"; fewer than {min_slots} slots" if slots < min_slots else ""))
    return not faults and slots >= min_slots


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("trace", type=Path)
    parser.add_argument("--rnti", type=lambda text: int(text, 0), help="the UE; by default the first in the log, or all after random access")
    parser.add_argument("--min-slots", type=int, default=1, help="fail if fewer slots were compared")
    args = parser.parse_args()
    try:
        return 0 if compare(args.log, args.trace, args.rnti, args.min_slots) else 1
    except (OSError, ValueError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
