"""Writes the inputs that each fuzz target starts from, into FOLDER/TARGET/."""

import random
import struct
import sys
from pathlib import Path

OPTIONS = [
    *"18446744073709551615 12.5% 1%,25%,90%,0 50ms 5min 200Mbit/s max 256MiB 5s,500ms,10s".split(),
    *"paper repeated 0=lost 127.0.0.1:9000 [::1]:0 [fe80::1%lo]:1 239.1.2.3".split(),
    'sh -c \'echo "$1"\' "a \\" b" c\\ d',
    "caf\u00e9 \u20ac \U0001f600 \x1b[0m \u009b",
    "\ufeff# a key\r\nnbfec-key-1:" + "0123456789abcDEF" * 4 + "\r\n",
    "2:0.596, 5:0.186,8:0.071,18:0.147\n5:0.2836,6:0.7164\n2:1.5,5:-0.5",
    "2:1\n4:1e0\n\n2/15",
    "2:0.5,2:0.5\n1001:1\n3:12",
]

TRACES = [
    "lost\n0\n1\n0011\n",
    '# a title\nseq;note\n65534;a\n65535;"b;c"\n2;\n1;d\n',
    "time\treceived\n0.1\ttrue\n0.2\tno\n",
    "7 8 10 9 14",
    "datagram,time_us,size,lost,cause,duplicated,flipped_bit,delay_us,wait_us\n"
    "0,0,100,0,,1,17,2500,0\n1,9,100,1,model,0,,0,0\n",
]


def entry(kind: int, size: int, shared: int, suffix: bytes) -> bytes:
    return bytes([kind, 0o44, 1, 2, size, shared, len(suffix)]) + suffix


def lists() -> list[bytes]:
    tree = entry(1, 0, 0, b"a") + entry(0, 9, 1, b"/b") + entry(1, 0, 2, b"c")
    tree += entry(2, 4, 3, b"/link")
    footer = struct.pack(">QII64x", 0, len(tree), 0)
    odd = [entry(0, 1, 0, name) for name in (b"z", b"../x", b"a/.nbfec-1", b"a/c/link/x")]
    odd.append(bytes([0, 0, 0, 0, 0, 0, 0x80, 2]) + b"z" * 256)
    return [tree + end for end in (footer, b"../../b/./c", *odd)]


def datagrams() -> list[bytes]:
    return [
        bytes([0xFE, 0xC1, kind << 4, *range(25), *range(4 if kind in (1, 4) else 40)])
        for kind in (0, 1, 2, 3, 4, 5, 8)
    ]


def traces() -> list[bytes]:
    """The first byte chooses the options."""
    plain = [bytes([options]) + text.encode() for text in TRACES for options in (0, 9, 35)]
    return plain + [b"\0" + TRACES[0].encode(code) for code in ("utf-8-sig", "utf-16", "utf-32")]


def scripts() -> list[bytes]:
    """Any bytes are a script. Zero is the mildest choice, so some have many."""
    source = random.Random(1)
    return [
        bytes(source.randrange(256) if source.random() < wild else 0 for _ in range(size))
        for size in (16, 64, 256)
        for wild in (0.3, 0.7, 1)
        for _ in range(4)
    ]


def main() -> None:
    seeds = {
        "datagram": datagrams(),
        "list": lists(),
        "options": [text.encode() for text in OPTIONS],
        "trace": traces(),
        **{target: scripts() for target in ("decoder", "files", "journal", "stream")},
    }
    # Large datagrams for a receiver whose caller takes none, without loss and with it.
    seeds["stream"] += [bytes([0, 0, 14, 0, 3, 6, 7, 0, 240, 30, *[1, 16] * n]) for n in (0, 12)]
    for target, inputs in seeds.items():
        folder = Path(sys.argv[1], target)
        folder.mkdir(parents=True, exist_ok=True)
        for number, data in enumerate(inputs):
            (folder / f"seed-{number}").write_bytes(data)


if __name__ == "__main__":
    main()
