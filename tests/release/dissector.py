"""The Wireshark dissector, on the stored captures, against the offsets of docs/protocol.md."""

import re
import shutil
import subprocess
from pathlib import Path

import harness
import version1

SCRIPT = Path(__file__).parents[2] / "proto/nbfec.lua"
CAPTURES = "tree paper blocks keyed keyed-blocks-rest pipe stream keyed-stream reports".split()
FILES, END, PIPE, REPORT, THANKS, STREAM = range(6)
FLAGS = ("keyed", "repair", "wants_reports", "finishing")


def fields(datagram):
    """Those that it has, as tshark prints them."""

    def number(at, size):
        return int.from_bytes(datagram[at : at + size], "big")

    keyed, kind = datagram[2] >> 7, datagram[2] >> 4 & 7
    found = dict(version=datagram[1] & 15, keyed=keyed, type=kind, profile=datagram[2] & 15)
    found.update(sequence=number(3, 5), transfer="0x" + datagram[8:16].hex())
    if kind in (FILES, PIPE, STREAM):
        packet_id, k = number(16, 4), number(20, 2)
        found.update(id=packet_id, k=k, repair=int(0 < k <= packet_id))
    if kind == FILES:
        found.update(wants_reports=number(22, 2) & 1, block=number(24, 2), blocks=number(26, 2))
    elif kind == PIPE:
        found.update(segment=number(22, 2), block=number(24, 2), blocks=number(26, 2))
    elif kind == STREAM:
        found.update(latency=number(22, 2), first=number(24, 4))
    elif kind in (REPORT, THANKS):
        found.update(receiver="0x" + datagram[16:24].hex(), finishing=number(24, 4) & 1)

    payload = datagram[28 : -16 if keyed else -4]
    if payload and kind == REPORT and not keyed:
        found.update(name=payload.decode())
    elif payload:
        found.update(payload=payload.hex())
    found.update(
        {"tag": datagram[-16:].hex()} if keyed else {"checksum": "0x" + datagram[-4:].hex()}
    )
    return {name: str(value) for name, value in found.items()}


class Dissector(harness.Case):
    def dissect(self, names):
        """For each frame, the fields that it has, and as "expert" any complaint."""
        capture = self.folder / "all.pcap"
        capture.write_bytes(version1.joined(CAPTURES))
        command = ["tshark", "-r", capture, "-X", f"lua_script:{SCRIPT}", "-T", "fields"]
        command += [f"-enbfec.{name}" for name in names] + ["-e_ws.expert"]
        lines = subprocess.run(command, capture_output=True, check=True, text=True).stdout
        # Newer versions print a flag as a word.
        lines = lines.replace("True", "1").replace("False", "0")
        return [
            {name: cell for name, cell in zip([*names, "expert"], line.split("\t")) if cell}
            for line in lines.splitlines()
        ]

    def test_every_field_of_every_type(self):
        if not shutil.which("tshark"):
            self.skipTest("tshark is missing")
        names = re.findall(r'ProtoField\.\w+\("nbfec\.(\w+)"', SCRIPT.read_text())
        expected = [fields(each) for name in CAPTURES for each in version1.datagrams(name)]
        frames = self.dissect(names)
        self.assertEqual(len(frames), len(expected))
        for frame, wanted in zip(frames, expected):
            self.assertEqual(frame, wanted)

        seen = {name: {frame[name] for frame in frames if name in frame} for name in names}
        self.assertEqual([name for name in names if not seen[name]], [])
        self.assertEqual(seen["type"], set("012345"))
        for name in (*FLAGS, "profile"):
            self.assertEqual(seen[name], {"0", "1"}, name)


harness.main()
