"""Transfers between hosts in network namespaces: groups, interfaces and a network that fails."""

import os
import time

import harness

GROUP4, GROUP6 = "239.1.2.3:9000", "[ff15::1234]:9000"


class Multicast(harness.Case):
    def listen(self, host, address, *options, name=None, **more):
        folder = self.folder / (name or host.v4)
        receiver = self.start("recv", address, "-o", folder, *options, host=host, **more)
        receiver.event("listening")
        receiver.folder = folder
        return receiver

    def assert_has(self, receiver, path):
        receiver.expect(0)
        self.assertEqual(os.listdir(receiver.folder), [path.name])
        self.assertTrue((receiver.folder / path.name).read_bytes() == path.read_bytes())

    def test_a_group_of_either_family_reaches_lossy_receivers(self):
        source, *others = self.hosts(3)
        path = self.file(1_000_000)
        for host in others:
            host.lose(15)
        for group in (GROUP4, GROUP6, "[ff02::1234%eth0]:9000"):
            with self.subTest(group=group):
                receivers = [self.listen(host, group) for host in others]
                self.start("send", path, group, "--max-loss", "15%", host=source).expect(0)
                for receiver in receivers:
                    self.assert_has(receiver, path)
                    self.assertGreater(receiver.event("complete")["repaired"], 50)
                    (receiver.folder / path.name).unlink()

    def test_receivers_on_the_sender_s_host_share_a_port(self):
        (host,) = self.hosts(1)
        path = self.file(100_000)
        receivers = [self.listen(host, GROUP4, name=name) for name in "ab"]
        stranger = self.listen(host, "239.1.2.4:9000", "--timeout", "1s", name="c")
        self.start("send", path, GROUP4, host=host).expect(0)
        for receiver in receivers:
            self.assert_has(receiver, path)
        self.assertEqual(stranger.expect(3).event("summary")["datagrams"], 0)

    def test_a_source_specific_receiver_hears_that_source_alone(self):
        wanted, unwanted, host = self.hosts(3)
        right, wrong = self.file(50_000, "right"), self.file(40_000, "wrong")
        for group, source in (("232.1.2.3:9000", wanted.v4), ("[ff35::8000:1]:9000", wanted.v6)):
            with self.subTest(group=group):
                receiver = self.listen(host, group, "--source", source, name=source)
                filters = host.run("cat /proc/net/mcfilter /proc/net/mcfilter6")
                self.assertEqual(filters.count("eth0"), 1)
                self.start("send", wrong, group, host=unwanted).expect(0)
                self.start("send", right, group, "--interface", source, host=wanted).expect(0)
                self.assert_has(receiver, right)

    def test_an_interface_stands_in_for_a_route(self):
        source, host = self.hosts(2)
        path = self.file(50_000)
        for each in (source, host):
            each.run("ip route del 224.0.0.0/4")
        self.start("send", path, GROUP4, host=source).expect(1, "--interface")
        self.start("recv", GROUP4, "-o", self.output, host=host).expect(1, "--interface")
        for unknown in ("eth7", "192.0.2.99"):
            self.start("send", path, GROUP4, "--interface", unknown, host=source).expect(2, unknown)
        for ours, theirs in (("eth0", host.v4), (source.v4, "eth0")):
            receiver = self.listen(host, GROUP4, "--interface", theirs, name=ours)
            self.start("send", path, GROUP4, "--interface", ours, host=source).expect(0)
            self.assert_has(receiver, path)

    def test_the_hop_limit_is_one_unless_asked(self):
        source, host = self.hosts(2)
        path = self.file(10_000)
        for group, field in ((GROUP4, "ip ttl"), (GROUP6, "ip6 hoplimit")):
            for hops, options in ((1, []), (7, ["--ttl", 7])):
                host.filter(f"{field} != {hops} drop")
                receiver = self.listen(host, group, "--timeout", "10s", name=f"{field}{hops}")
                self.start("send", path, group, *options, host=source).expect(0)
                self.assert_has(receiver, path)

    def test_a_narrow_path_is_named_with_the_remedy(self):
        source, host = self.hosts(2)
        path = self.file(100_000)
        for each in (source, host):
            each.run("ip link set eth0 mtu 1280")
        for group in (GROUP4, GROUP6):
            self.start("send", path, group, host=source).expect(1, "--mtu 1280")
            receiver = self.listen(host, group, name=group)
            self.start("send", path, group, "--mtu", 1280, host=source).expect(0)
            self.assert_has(receiver, path)

    def test_batches_cross_without_offloads_at_either_end(self):
        source, host = self.hosts(2)
        path = self.file(2_000_000)
        plain = {"env": {**os.environ, "NBFEC_OFFLOAD": "0"}}
        for name, ours, theirs in (("sender", plain, {}), ("receiver", {}, plain)):
            receiver = self.listen(host, GROUP4, name=name, **theirs)
            self.start("send", path, GROUP4, "--rate", "200M", host=source, **ours).expect(0)
            self.assert_has(receiver, path)

    def test_the_sender_lists_those_that_report_across_loss(self):
        source, *others = hosts = self.hosts(4)
        path = self.file(500_000)
        for host in hosts:
            host.lose(20)
        for group, family in ((GROUP4, "v4"), (GROUP6, "v6")):
            sender = self.start("send", path, group, "--receivers", 3, "--rate", "20M", host=source)
            receivers = [self.listen(host, group, name=host.v4 + family) for host in others]
            for receiver in receivers:
                self.assert_has(receiver, path)
            for host in others:
                sender.expect(0, getattr(host, family))

    def test_an_interface_that_goes_down_is_waited_for(self):
        source, host = self.hosts(2)
        path = self.file(1_000_000)
        for each in (source, host):
            with self.subTest(side="sender" if each is source else "receiver"):
                receiver = self.listen(host, GROUP4, "--interface", "eth0", name=each.v4)
                options = ["--interface", "eth0", "--rate", "10M", "--receivers", 1]
                sender = self.start("send", path, GROUP4, *options, host=source)
                receiver.event("start")
                each.run("ip link set eth0 down")
                time.sleep(0.5)
                each.run("ip link set eth0 up")
                self.assert_has(receiver, path)
                self.assertLessEqual(sender.expect(0).messages.count("cannot send"), 1)


harness.main()
