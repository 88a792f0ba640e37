"""Hosts on one bridge, each in a network namespace with no route out.

A namespace lasts while its holder, a `cat` that reads from this process, does. So nothing is left
behind, however this process ends.
"""

import os
import subprocess
from pathlib import Path

SEARCH_PATH = os.environ["PATH"] + ":/usr/sbin:/sbin"


class Unavailable(Exception):
    """This system does not let us make such a network."""


class Namespace:
    def __init__(self, unshare: list[str], entry: list[str]) -> None:
        self.holder = subprocess.Popen(
            [*unshare, "--net", "sh", "-c", "echo && exec cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        assert self.holder.stdout
        if not self.holder.stdout.readline():
            raise Unavailable(self.holder.communicate()[1].strip())
        # What to put before a command to run it here.
        self.prefix = ["nsenter", f"--target={self.holder.pid}", *entry, "--net"]

    def run(self, script: str) -> str:
        return subprocess.run(
            [*self.prefix, "sh", "-ec", script],
            env={"PATH": SEARCH_PATH},
            capture_output=True,
            check=True,
            text=True,
            timeout=60,
        ).stdout

    def close(self) -> None:
        self.holder.communicate()


class Host(Namespace):
    """Its interface is eth0."""

    v4: str
    v6: str

    def filter(self, rule: str) -> None:
        """Applies an nftables rule to the UDP datagrams that arrive, in place of any before."""
        self.run(
            "nft 'flush ruleset; table inet test { chain in { type filter hook input priority 0;"
            f" meta l4proto udp {rule}; }}; }}'"
        )

    def lose(self, percent: int) -> None:
        self.filter(f"numgen random mod 100 < {percent} drop")

    def sent_bytes(self) -> int:
        """With their Ethernet headers."""
        lines = Path(f"/proc/{self.holder.pid}/net/dev").read_text().splitlines()
        return next(int(line.split()[9]) for line in lines if "eth0:" in line)


class Network:
    def __init__(self, count: int) -> None:
        self.hosts: list[Host] = []
        privileged = os.geteuid() == 0
        self.entry = [] if privileged else ["--user", "--preserve-credentials"]
        try:
            self.hub = Namespace(
                ["unshare"] if privileged else ["unshare", "--map-root-user"], self.entry
            )
        except FileNotFoundError as error:
            raise Unavailable(str(error)) from error
        try:
            self.hub.run("ip link add br0 up type bridge mcast_snooping 0")
            for number in range(1, count + 1):
                self.add(number)
            self.hosts[0].filter("accept")
        except subprocess.CalledProcessError as error:
            self.close()
            raise Unavailable(error.stderr.strip()) from error

    def add(self, number: int) -> None:
        host = Host([*self.hub.prefix, "unshare"], self.entry)
        self.hosts.append(host)
        host.v4, host.v6 = f"192.0.2.{number}", f"2001:db8::{number}"
        # With one segment to a frame, filters and counters see datagrams and not whole batches.
        self.hub.run(
            f"ip link add port{number} up master br0 gso_max_segs 1 type veth"
            f" peer name eth0 gso_max_segs 1 netns {host.holder.pid}"
        )
        host.run(
            "ip link set lo up; ip link set eth0 addrgenmode none; ip link set eth0 up;"
            f"ip address add {host.v4}/24 broadcast + dev eth0;"
            f"ip address add {host.v6}/64 dev eth0 nodad;"
            f"ip address add fe80::{number}/64 dev eth0 nodad;"
            "ip route add 224.0.0.0/4 dev eth0"
        )

    def close(self) -> None:
        for namespace in [*self.hosts, self.hub]:
            namespace.close()
