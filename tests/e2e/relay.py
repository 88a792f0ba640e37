"""nbfec link, with plain sockets on both sides."""

import random

import harness


class Relay(harness.Case):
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

    def test_datagrams_of_any_size_cross_unchanged(self):
        tap, address = self.socket()
        link = self.start("link", "127.0.0.1:0", address)
        for size in (0, 1, 1472, 65_507):
            datagram = random.Random(size).randbytes(size)
            tap.sendto(datagram, harness.endpoint(link.address))
            self.assertEqual(tap.recv(65_536), datagram)


harness.main()
