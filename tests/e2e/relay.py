"""nbfec link, with plain sockets on both sides."""

import csv
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import time

import harness
import network

FATES = "lost outage queue_full forwarded held overload turned_away unsent".split()

# Joins a group, and answers each datagram with its own bytes.
MEMBER = """
import socket, sys
group = sys.argv[1]
if ":" in group:
    s = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    join = socket.inet_pton(socket.AF_INET6, group) + bytes(4)
    s.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, join)
else:
    s = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    s.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, socket.inet_aton(group) + bytes(4))
s.bind(("", 9001))
print(flush=True)
while True:
    s.sendto(*s.recvfrom(100))
"""

# Asks once, and prints so many answers, each with its sender.
ASKER = """
import socket, sys
host, count = sys.argv[1], int(sys.argv[2])
s = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM)
s.settimeout(30)
s.sendto(b"hello", (host, 9000))
for _ in range(count):
    data, sender = s.recvfrom(100)
    print(data.decode(), sender[0])
"""


def numbered(count):
    return [b"%06d" % number for number in range(count)]


def progress(link, condition):
    """Waits for running counts that meet the condition."""
    for line in link.child.stdout:
        event = json.loads(line)
        if event["event"] == "progress" and condition(event):
            return event
    raise AssertionError(link.messages)


class Relay(harness.Case):
    def link(self, *options):
        """A link, a client that is connected to it, and the server behind it."""
        server, address = self.socket()
        link = self.start("link", "127.0.0.1:0", address, *options)
        return link, self.client(link), server

    def client(self, link):
        client = self.socket()[0]
        client.connect(harness.endpoint(link.address))
        return client

    def finish(self, link):
        """The summary, in which every datagram must be accounted for."""
        link.child.send_signal(signal.SIGINT)
        summary = link.expect(0).event("summary")
        for each in (summary, summary["return"]):
            self.assertEqual(each["received"] + each["duplicated"], sum(map(each.get, FATES)))
        return summary

    def cross(self, datagrams, *options):
        """What the server gets of these, and the summary."""
        link, client, server = self.link(*options)
        for datagram in datagrams:
            client.send(datagram)
        counts = progress(link, lambda now: now["received"] == len(datagrams) and not now["held"])
        return [server.recv(65_536) for _ in range(counts["forwarded"])], self.finish(link)

    def spawn(self, host, *words):
        child = subprocess.Popen(
            [*host.prefix, *words], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
        )
        self.addCleanup(child.communicate)
        self.addCleanup(child.kill)
        return child

    def ask(self, host, address, count):
        asker = self.spawn(host, sys.executable, "-c", ASKER, address, str(count))
        return asker.stdout.read().decode().splitlines()

    def survivors(self, *options):
        """The numbers, of 2000, that cross a link with these options; and the link."""
        tap, address = self.socket()
        link = self.start("link", "127.0.0.1:0", address, *options)
        target = harness.endpoint(link.address)
        seen, number = [], 0
        # Waiting for a survivor after every few keeps any socket buffer from overflowing.
        while not seen or seen[-1] < 2000:
            while number < (seen[-1] if seen else 0) + 50:
                tap.sendto(b"%d" % number, target)
                number += 1
            seen.append(int(tap.recv(100)))
        link.child.terminate()
        return seen[:-1], link.expect(0)

    def test_the_seed_decides_the_losses(self):
        first, link = self.survivors("--loss", "25%")
        seed = int(link.event("start")["seed"])
        self.assertEqual(self.survivors("--loss", "25%", "--seed", seed)[0], first)
        fixed, link = self.survivors("--loss", "25%", "--seed", 2**64 - 1)
        self.assertNotEqual(fixed, first)
        self.assertAlmostEqual(len(fixed), 1500, delta=80)
        summary = link.event("summary")
        self.assertEqual(summary["received"], summary["lost"] + summary["forwarded"])
        self.assertAlmostEqual(summary["lost"], 2000 - len(fixed), delta=50)

    def test_datagrams_of_any_size_cross_both_ways_unchanged(self):
        for options in ([], ["--delay=1ms", "--both"]):
            link, client, server = self.link(*options)
            for size in (0, 1, 1472, 65_507):
                datagram = random.Random(size).randbytes(size)
                client.send(datagram)
                got, sender = server.recvfrom(65_536)
                server.sendto(datagram[::-1], sender)
                self.assertEqual((got, client.recv(65_536)), (datagram, datagram[::-1]))
            self.assertEqual(self.finish(link)["return"]["forwarded"], 4)

    def test_each_of_many_clients_gets_its_own_replies(self):
        link, _, server = self.link("--return-jitter=5ms")
        clients, senders = [self.client(link) for _ in range(40)], []
        for number, client in enumerate(clients):
            datagram = bytes([number]) * 65_507
            client.send(datagram)
            got, sender = server.recvfrom(65_536)
            self.assertEqual(got, datagram)
            senders.append(sender)
        for number, sender in enumerate(senders):
            server.sendto(bytes([number]), sender)
        self.assertEqual([client.recv(9)[0] for client in clients], list(range(40)))
        self.assertEqual(self.finish(link)["clients"], 40)

    def test_each_direction_is_impaired_on_its_own(self):
        for options, out, back in (
            (["--period=2"], [0, 2, 4], [0, 1, 2, 3, 4]),
            (["--return-period=3"], [0, 1, 2, 3, 4], [0, 1, 3, 4]),
            (["--period=2", "--both"], [0, 2, 4], [0, 2, 4]),
        ):
            link, client, server = self.link(*options)
            for number in range(5):
                client.send(bytes([number]))
            arrivals = [server.recvfrom(9) for _ in out]
            self.assertEqual([datagram[0] for datagram, _ in arrivals], out)
            for number in range(5):
                server.sendto(bytes([number]), arrivals[0][1])
            self.assertEqual([client.recv(9)[0] for _ in back], back)
            self.assertEqual(self.finish(link)["return"]["lost"], 5 - len(back))

    def test_a_record_replays_losses_duplicates_and_corruption(self):
        record, sent = self.folder / "fates.csv", numbered(100)
        faults = "--loss=20% --duplicate=20% --corrupt=20% --seed=1".split()
        first, summary = self.cross(sent, *faults, "--record", record)
        expected = []
        for datagram, row in zip(sent, csv.DictReader(record.read_text().splitlines())):
            mask = 1 << 47 - int(row["flipped_bit"]) if row["flipped_bit"] else 0
            altered = (int.from_bytes(datagram, "big") ^ mask).to_bytes(6, "big")
            expected += [altered] * (1 + int(row["duplicated"]) - int(row["lost"]))
        self.assertEqual(first, expected)
        self.assertTrue(summary["lost"] and summary["duplicated"] and summary["corrupted"])
        self.assertEqual(self.cross(sent, "--trace", record)[0], first)
        record.write_text(record.read_text().replace(",", ";"), "utf-16", newline="\r\n")
        self.assertEqual(self.cross(sent, "--trace", record)[0], first)

    def test_delay_and_rate_hold_datagrams_back_and_some_overtake(self):
        link, client, server = self.link("--delay=50ms", "--rate=80k")
        started = time.monotonic()
        client.send(bytes(472))
        server.recv(9)
        self.assertGreater(time.monotonic() - started, 0.1)
        link, client, server = self.link("--delay=1h", "--reorder=50%", "--seed=1")
        for datagram in numbered(40):
            client.send(datagram)
        counts = progress(link, lambda now: now["received"] == 40)
        self.assertAlmostEqual(
            len({server.recv(9) for _ in range(counts["reordered"])}), 20, delta=10
        )
        self.assertEqual(self.finish(link)["held"], 40 - counts["reordered"])

    def test_reordering_needs_no_delay(self):
        record, sent = self.folder / "fates.csv", numbered(100)
        got, summary = self.cross(sent, "--reorder=20%", "--seed=2", "--record", record)
        self.assertNotEqual(got, sent)
        self.assertEqual(sorted(got), sent)
        delays = [row["delay_us"] for row in csv.DictReader(record.read_text().splitlines())]
        self.assertEqual(set(delays), {"0", "25000"})
        self.assertEqual(delays.count("25000"), summary["reordered"])
        self.assertAlmostEqual(summary["reordered"], 20, delta=10)

    def test_a_server_is_followed_to_another_port_only_on_request(self):
        for options in ([], ["--follow-port"]):
            link, client, server = self.link(*options)
            session, rival = self.socket()[0], self.socket()[0]
            client.send(b"request")
            sender = server.recvfrom(9)[1]
            session.sendto(b"first", sender)
            self.assertEqual(client.recv(9), b"first")
            rival.sendto(b"rival", sender)
            session.sendto(b"second", sender)
            self.assertEqual(client.recv(9), b"second" if options else b"rival")
            client.send(b"thanks")
            self.assertEqual((session if options else server).recv(9), b"thanks")
            self.client(link).send(b"another")
            self.assertEqual(server.recv(9), b"another")

    def test_each_cause_of_a_drop_is_counted_apart(self):
        cases = (
            (["--outage=0s,1h"], {"outage": 20, "loss": 1, "longest_burst": 20}),
            (["--rate=1k", "--queue=5"], {"queue_full": 15, "held": 5, "loss": 0.75}),
            (["--delay=1h", "--memory=1M"], {"overload": 3, "held": 17, "loss": 0, "lost": 0}),
        )
        links = [self.link(*options) for options, _ in cases]
        for _ in range(20):
            for _, client, _ in links:
                client.send(bytes(60_000))
            time.sleep(0.002)
        for (link, _, _), (_, expected) in zip(links, cases):
            counts = progress(link, lambda now: now["received"] + now["overflow"] == 20)
            summary = self.finish(link)
            if counts["overflow"]:
                self.skipTest("this system's socket buffers are too small for its load")
            self.assertEqual({name: summary[name] for name in expected}, expected)

    def test_clients_are_bounded_and_expire(self):
        link, first, server = self.link("--clients=1", "--delay=1h")
        first.send(b"1")
        self.client(link).send(b"2")
        self.assertIn("--clients", link.event("warning")["message"])
        self.assertEqual(self.finish(link)["turned_away"], 1)

        link, client, server = self.link("--idle=100ms")
        descriptors = f"/proc/{link.child.pid}/fd"
        before = len(os.listdir(descriptors))
        for _ in range(2):
            client.send(b"x")
            server.recv(9)
            while len(os.listdir(descriptors)) > before:
                time.sleep(0.02)
        summary = self.finish(link)
        self.assertEqual((summary["clients"], summary["forwarded"]), (2, 2))

    def test_a_silent_client_gives_way_and_strangers_cannot_reply(self):
        link, first, server = self.link("--clients=1")
        first.send(b"1")
        server.recv(9)
        time.sleep(1.05)
        second = self.client(link)
        second.send(b"2")
        sender = server.recvfrom(9)[1]
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as stranger:
            stranger.bind(("127.0.0.2", 0))
            stranger.sendto(b"no", sender)
        server.sendto(b"yes", sender)
        self.assertEqual(second.recv(9), b"yes")
        self.assertEqual(self.finish(link)["return"]["foreign"], 1)

    def test_a_slow_interface_delays_datagrams_and_loses_none(self):
        near, far = self.hosts(2)
        near.run("tc qdisc add dev eth0 root tbf rate 40mbit burst 20k limit 10m")
        path = self.file(2_000_000)
        receiver = self.start("recv", f"{far.v4}:9000", "-o", self.output, host=far)
        link = self.start("link", "127.0.0.1:0", receiver.address, host=near)
        self.start("send", path, link.address, "--rate=100M", host=near).expect(0)
        counts = progress(link, lambda now: now["forwarded"] > 1000 and not now["held"])
        self.assertEqual(counts["forwarded"], counts["received"])
        self.finish(link)

    def test_what_cannot_work_is_refused(self):
        trace, alias, faulty = (self.folder / name for name in ("trace", "alias", "faulty"))
        trace.write_text("lost\n0\n1\n")
        alias.symlink_to(trace)
        faulty.write_text("lost,duplicated,flipped_bit,delay_us\n0,0,,0\n0,0,,soon\n")
        gap = self.folder / "gap"
        gap.write_text("seq\nNaN\n2\n3\n")
        address = self.socket()[1]
        for options, status, message in (
            (["--loss=90%", "--burst=2"], 2, "at most 66.66%"),
            (["--return-burst=2"], 2, "--return- options, --burst needs --loss"),
            (["--both", "--return-reorder=5%"], 2, "one or the other"),
            (["--queue=5"], 2, "needs --rate"),
            (["--outage=1s"], 2, "START,LENGTH"),
            (["--outage=0s,2s,1s"], 2, "never end"),
            (["--both", "--return-loss=1%"], 2, "one or the other"),
            (["--return-trace", trace, "--record", alias], 2, "overwrite the trace"),
            (["--record", trace, "--return-record", alias], 2, "their own file"),
            (["--trace", faulty], 1, "line 3: 'soon'"),
            (["--trace", gap], 1, "line 2: 'NaN'"),
            (["--record=/dev/full"], 1, "No space left"),
        ):
            self.start("link", "127.0.0.1:0", address, *options).expect(status, message)
        self.start("link", address, self.socket()[1], "--record", trace).expect(1, "in use")
        self.assertEqual(trace.read_text(), "lost\n0\n1\n")

    def test_a_header_that_may_be_a_value_draws_a_warning(self):
        trace = self.folder / "trace"
        for first, doubtful in (("got 7", True), ('""', True), ("frame", False), ("7", False)):
            trace.write_text(f"# Monday\n{first}\n8\n10\n")
            link = self.link("--trace", trace)[0]
            self.finish(link)
            self.assertEqual("line 2: skipped as a header" in link.messages, doubtful)

    def test_a_link_pointed_at_itself_is_refused(self):
        (host,) = self.hosts(1)
        for listen, destination in (
            ("127.0.0.1", "127.0.0.1"),
            ("127.0.0.1", "0.0.0.0"),
            ("0.0.0.0", host.v4),
            ("[::]", "127.0.0.2"),
            ("[::1]", "[::1]"),
            ("239.1.1.1", "239.1.1.1"),
        ):
            link = self.start("link", f"{listen}:9000", f"{destination}:9000", host=host)
            link.expect(2, "leads back")
        self.start("link", "0.0.0.0:9000", "192.0.2.9:9000", host=host).event("start")

    def test_groups_families_and_the_address_that_replies_come_from(self):
        near, middle, far = self.hosts(3)
        middle.run("ip address add 192.0.2.99/24 dev eth0")
        middle.run("ip address add 2001:db8::99/64 dev eth0 nodad preferred_lft 0")
        for listen, asked, answerer, group in (
            ("0.0.0.0", "192.0.2.99", "192.0.2.99", "239.1.1.2"),
            ("[::]", "192.0.2.99", "192.0.2.99", "ff15::2"),
            ("[::]", "2001:db8::99", "2001:db8::99", "239.1.1.2"),
            ("239.1.1.1", "239.1.1.1", middle.v4, "239.1.1.2"),
            ("[ff15::1]", "ff15::1", middle.v6, "ff15::2"),
        ):
            members = [
                self.spawn(each, sys.executable, "-c", MEMBER, group) for each in (near, far)
            ]
            for member in members:
                member.stdout.readline()
            destination = f"[{group}]:9001" if ":" in group else f"{group}:9001"
            link = self.start("link", f"{listen}:9000", destination, host=middle)
            link.event("start")
            self.assertEqual(self.ask(near, asked, 2), [f"hello {answerer}"] * 2)
            self.finish(link)
            for member in members:
                member.kill()
                member.wait()

    def test_dig_and_dnsmasq_talk_through_it(self):
        dig, dnsmasq = (shutil.which(name, path=network.SEARCH_PATH) for name in ("dig", "dnsmasq"))
        if not dig or not dnsmasq:
            self.skipTest("needs dig and dnsmasq")
        (host,) = self.hosts(1)
        server = "--no-daemon --conf-file=/dev/null --no-resolv --no-hosts --log-facility=-"
        server = self.spawn(host, dnsmasq, *server.split(), "--address=/nbfec.test/192.0.2.77")
        server.stdout.readline()
        trace = self.folder / "trace"
        trace.write_text("lost\n1\n0\n0\n0\n")
        options = ("--return-trace", trace, "--delay=5ms")
        link = self.start("link", "127.0.0.1:9000", "[::1]:53", *options, host=host)
        link.event("start")
        answer = host.run(f"{dig} -r @127.0.0.1 -p 9000 +short +timeout=1 +tries=20 nbfec.test")
        self.assertEqual(answer.split()[-1], "192.0.2.77")
        summary = self.finish(link)
        self.assertGreaterEqual(summary["forwarded"], 2)
        self.assertGreaterEqual(summary["return"]["lost"], 1)


harness.main()
