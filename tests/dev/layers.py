"""Fails if an include points up or sideways among the layers of docs/architecture.md."""

import re
import sys
from pathlib import Path

# From the bottom up. A folder may include its own headers, and those of lower lines.
LAYERS = [
    "lib/support",
    "lib/field",
    "lib/kernels",
    "lib/code",
    "lib/code/paper",
    "lib/encoder lib/decoder",
    "lib/analysis proto",
    "proto/stream",
    "daemon/support",
    "daemon/loop daemon/options",
    "daemon/net",
    "daemon/sending daemon/receiving daemon/streaming daemon/relaying daemon/results",
    "daemon",
]
LEVELS = {Path(folder): level for level, line in enumerate(LAYERS) for folder in line.split()}
# The headers that bring I/O, a clock or threads.
EFFECTS = r"<(uv|jansson|unistd|fcntl|time|pthread|threads|sys/\w+)\.h>"


def faults(path: Path) -> list[str]:
    if path.parent not in LEVELS:
        return [f"{path}: its folder is in no layer"]
    text = path.read_text()
    wrong = [
        name
        for name in re.findall(r'^#include "(.*/.*)"', text, re.MULTILINE)
        if Path(name).parent != path.parent and LEVELS[Path(name).parent] >= LEVELS[path.parent]
    ]
    if path.parts[0] != "daemon":
        wrong += [name + ".h" for name in re.findall(EFFECTS, text)]
    return [f"{path}: may not include {name}" for name in wrong]


sources = [path for top in ("lib", "proto", "daemon") for path in Path(top).rglob("*.[ch]")]
sys.exit("\n".join(fault for path in sorted(sources) for fault in faults(path)) or None)
