"""keygen, and --key on every command that takes it."""

import os
import signal

import bundles
import harness


class Keys(harness.Case):
    def key(self, name="secret.key"):
        path = self.folder / name
        self.start("keygen", path, umask=0).expect(0)
        return path

    def capture(self, *arguments):
        """All the datagrams of a short transfer."""
        tap, address = self.socket()
        sender = self.start("send", *arguments, address).expect(0)
        return [tap.recv(2000) for _ in range(sender.event("summary")["datagrams"])]

    def test_a_key_file_is_private_and_never_overwritten(self):
        key = self.key()
        text = key.read_bytes()
        self.assertEqual(key.stat().st_mode & 0o777, 0o600)
        self.assertNotEqual(self.key("other").read_bytes(), text)
        (self.folder / "link").symlink_to("nowhere")
        for name in ("secret.key", "link"):
            self.start("keygen", self.folder / name).expect(1, "exists")
        self.assertEqual(key.read_bytes(), text)
        self.assertFalse((self.folder / "nowhere").exists())
        self.start("keygen", self.folder / "no" / "key").expect(1, "No such file")

    def test_what_is_no_key_is_named(self):
        path, address = self.file(100), self.socket()[1]
        for key, message in ((path, "not a key"), ("/dev/zero", "64 KiB"), ("none", "No such")):
            for command in (
                ["send", path, address],
                ["recv", "127.0.0.1:0", "-o", self.output],
                ["protect", "127.0.0.1:0", address],
                ["restore", "127.0.0.1:0", address],
            ):
                self.start(*command, "--key", key).expect(1, message)

    def test_files_and_reports_cross_a_bad_link_with_an_edited_key(self):
        key, path = self.key(), self.file(2_000_000)
        edited = self.folder / "edited"
        edited.write_text(key.read_text(), encoding="utf-16", newline="\r\n")
        receiver = self.receiver("--key", edited)
        options = ["--both", "--loss", "10%", "--corrupt", "5%", "--duplicate", "5%", "--seed", 1]
        link = self.start("link", "127.0.0.1:0", receiver.address, *options)
        sender = self.start("send", path, link.address, "--key", key, "--receivers", 1)
        self.assertEqual(len(sender.expect(0).event("summary")["receivers"]), 1)
        self.assertGreater(receiver.expect(0).event("summary")["unauthentic"], 20)
        self.assert_delivered(path)

    def test_a_pipe_with_a_key(self):
        key, path = self.key(), self.file(3_000_000)
        receiver = self.receiver("--key", key)
        with path.open("rb") as data:
            self.start("send", "-", receiver.address, "--key", key, stdin=data).expect(0)
        receiver.expect(0)
        (copy,) = self.output.iterdir()
        self.assertTrue(copy.read_bytes() == path.read_bytes())

    def test_nothing_shows_and_no_run_repeats_another(self):
        key, path = self.key(), self.folder / "telltale"
        path.write_bytes(b"telltale" * 1000)
        self.assertIn(b"telltale", b"".join(self.capture(path)))
        datagrams = self.capture(path, "--key", key) + self.capture(path, "--key", key)
        self.assertNotIn(b"telltale", b"".join(datagrams))
        for part in (slice(3, 8), slice(28, 44)):
            self.assertEqual(len({datagram[part] for datagram in datagrams}), len(datagrams))

    def test_a_replayed_transfer_is_delivered_once(self):
        key = self.key()
        old, new = (self.capture(self.file(size), "--key", key) for size in (5000, 6000))
        receiver = self.receiver("--key", key, "--keep", "--timeout", "1s")
        source, _ = self.socket()
        for datagram in old:
            source.sendto(datagram, harness.endpoint(receiver.address))
        receiver.event("complete")
        for datagram in new + old:
            source.sendto(datagram, harness.endpoint(receiver.address))
        self.assertEqual(receiver.expect(0).event("summary")["delivered"], 2)
        self.assertEqual((self.output / "data.bin").stat().st_size, 6000)

    def test_a_partial_download_is_resumed_only_with_the_key_that_it_came_with(self):
        key, path = self.key(), self.file(60_000)
        self.tap, _ = self.socket()
        true = self.capture(path, "--key", key)
        plain = self.capture(self.file(60_000, "evil.bin"))
        false = [bundles.sealed(each[:8] + true[0][8:16] + each[16:-4]) for each in plain]
        for arguments, datagrams in (([], false[:30]), (["--key", key], true[:20])):
            receiver = self.receiver(*arguments, "--timeout", "500ms")
            self.feed(receiver, datagrams).expect(3)
        receiver = self.feed(self.receiver("--key", key), true[20:]).expect(0)
        self.assertEqual(receiver.event("resumed")["packets"], 20)
        self.assertTrue((self.output / path.name).read_bytes() == path.read_bytes())

    def disagreements(self):
        ours, theirs = ["--key", self.key()], ["--key", self.key("other")]
        return (
            (ours, theirs, "another --key", "unauthentic"),
            (ours, [], "lacks its --key", "unkeyed"),
            ([], theirs, "needs the sender's --key", "keyed"),
        )

    def test_a_receiver_names_a_wrong_or_missing_key(self):
        for ours, theirs, message, count in self.disagreements():
            receiver = self.receiver(*ours)
            self.start("send", self.file(1), receiver.address, *theirs).expect(0)
            self.assertIn(message, receiver.event("warning")["message"])
            receiver.child.send_signal(signal.SIGINT)
            summary = receiver.expect(3).event("summary")
            self.assertEqual(summary["datagrams"], 0)
            self.assertGreaterEqual(summary[count], 8)
            self.assertEqual(os.listdir(self.output), [])

    def test_restore_names_it_too_and_passes_on_only_what_is_true(self):
        for ours, theirs, message, _ in self.disagreements():
            sink, destination = self.socket()
            restore = self.start("restore", "127.0.0.1:0", destination, *ours)
            false, true = (
                self.start("protect", "127.0.0.1:0", restore.address, *key)
                for key in (theirs, ours)
            )
            for _ in range(10):
                sink.sendto(b"false", harness.endpoint(false.address))
            self.assertIn(message, restore.event("warning")["message"])
            sink.sendto(b"true", harness.endpoint(true.address))
            self.assertEqual(sink.recv(100), b"true")


harness.main()
