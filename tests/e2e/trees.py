"""Many paths and whole trees, compared with what the file system says of the originals."""

import ctypes
import os
import random
import re
import resource
import shutil
import stat
import subprocess
import time
from pathlib import Path

import harness

LIBC = ctypes.CDLL(None)


def unprivileged():
    """Makes a child of root obey permissions, and gives it few descriptors and no umask."""
    capbset_drop, dac_override, dac_read_search, fowner = 24, 1, 2, 3
    for capability in (dac_override, dac_read_search, fowner):
        LIBC.prctl(capbset_drop, capability, 0, 0, 0)
    resource.setrlimit(resource.RLIMIT_NOFILE, (600, 600))
    os.umask(0)


def snapshot(root):
    found = {}
    for folder, folders, files in os.walk(root):
        for path in (Path(folder, name) for name in folders + files):
            status = path.lstat()
            contents = os.readlink(path) if path.is_symlink() else None
            if stat.S_ISREG(status.st_mode):
                contents = path.read_bytes()
            found[str(path.relative_to(root))] = status.st_mode, status.st_mtime_ns, contents
    return found


class Trees(harness.Case):
    def setUp(self):
        super().setUp()
        self.source = self.folder / "in"
        self.tree = self.source / "tree"
        self.tree.mkdir(parents=True)

    def fill(self, count, largest=3000, seed=1):
        dice = random.Random(seed)
        for number in range(count):
            path = self.tree / f"d{number % 7}" / f"f{number}"
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(dice.randbytes(dice.choice((0, 1, dice.randrange(largest)))))
            path.chmod(dice.choice((0o644, 0o600, 0o755)))
            os.utime(path, ns=(0, dice.randrange(-(10**18), 2 * 10**18)))

    def send(self, *arguments, **options):
        return self.start("send", *arguments, preexec_fn=unprivileged, **options)

    def deliver(self, *paths, loss="0%", **options):
        receiver = self.receiver(preexec_fn=unprivileged)
        link = self.start("link", "127.0.0.1:0", receiver.address, "--loss", loss, "--seed=1")
        sender = self.send(*paths, link.address, "--max-loss=30%", **options).expect(0)
        return sender, receiver.expect(0)

    def assert_same(self):
        self.assertTrue(snapshot(self.output) == snapshot(self.source))

    def test_a_tree_crosses_a_lossy_link(self):
        self.fill(1500)
        for name in ("a", "a.b", "a b", "a0", "-r", "é", "new\nline", os.fsdecode(b"\xff")):
            (self.tree / name).mkdir()
            (self.tree / name / name).write_text("x")
        (self.tree / "empty").mkdir(0o700)
        (self.tree / ("n" * 255)).touch()
        self.file(700_000, "in/tree/large")
        (self.tree / "a" / "up").symlink_to("../large")
        (self.tree / "dangling").symlink_to("absent")
        os.link(self.tree / "large", self.tree / "hard")
        sender, receiver = self.deliver(self.tree, loss="15%")
        self.assert_same()
        for event in (sender.event("start"), receiver.event("complete")):
            counts = [event[field] for field in ("name", "files", "folders", "links", "skipped")]
            self.assertEqual(counts, ["tree", 1511, 17, 2, 0])

    def test_each_path_arrives_under_its_last_name(self):
        self.file(10, "in/tree/inner")
        self.file(20, "in/plain")
        (self.source / "alias").symlink_to("tree")
        (self.source / "void").mkdir()
        for paths, names in (
            (["tree/", "plain"], ["plain", "tree", "tree/inner"]),
            (["tree/.", "./plain"], ["inner", "plain"]),
            (["alias"], ["alias", "alias/inner"]),
            (["void"], ["void"]),
            (["void/."], []),
            (["."], sorted(snapshot(self.source))),
        ):
            self.deliver(*paths, cwd=self.source)
            self.assertEqual(sorted(snapshot(self.output)), names)
            shutil.rmtree(self.output)

    def test_special_files_partial_downloads_and_set_id_bits_stay_behind(self):
        for number in range(12):
            os.mkfifo(self.tree / f"fifo{number}")
        (self.tree / ".nbfec-0.part").touch()
        self.file(10, "in/tree/program").chmod(0o6755)
        sender, _ = self.deliver(self.tree)
        self.assertEqual(sender.event("start")["skipped"], 13)
        self.assertIn("skipping 3 more", sender.messages)
        self.assertEqual(os.listdir(self.output / "tree"), ["program"])
        self.assertEqual(stat.S_IMODE((self.output / "tree/program").stat().st_mode), 0o755)

    def test_read_only_folders_are_delivered_and_merged_into(self):
        self.fill(20)
        for seed in (2, 3):
            self.fill(20, seed=seed)
            for folder in (self.tree, *self.tree.iterdir()):
                folder.chmod(0o555)
            self.deliver(self.tree)
            self.assert_same()
        (self.output / "tree").chmod(0o755)
        (self.output / "tree" / "mine").write_text("kept")
        (self.output / "tree").chmod(0)
        self.deliver(self.tree)
        self.assertEqual((self.output / "tree" / "mine").read_text(), "kept")

    def test_the_deepest_tree_arrives_and_a_deeper_one_is_refused(self):
        deepest = self.tree.joinpath(*"d" * 255)
        deepest.mkdir(parents=True)
        for _ in range(2):
            self.deliver(self.tree)
            self.assert_same()
        (deepest / "more").touch()
        self.send(self.tree, self.socket()[1]).expect(1, "more than 256 levels deep")

    def test_bad_paths_are_named_before_anything_is_sent(self):
        tap, address = self.socket()
        good = self.file(10)
        self.file(10, "in/tree/secret").chmod(0)
        (self.source / "shut").mkdir(0)
        os.mkfifo(self.source / "fifo")
        for path, cause in (
            ("absent", "absent: No such file"),
            ("tree", "tree/secret: Permission denied"),
            ("shut", "shut: Permission denied"),
            ("fifo", "give - to send standard input"),
            ("../data.bin", "would both deliver the name data.bin"),
            (self.file(1, ".nbfec-x"), "partial download"),
        ):
            self.send(good, path, address, cwd=self.source).expect(1, cause)
        tap.setblocking(False)
        self.assertRaises(BlockingIOError, tap.recv, 2000)

    def test_a_file_that_changes_long_after_it_was_first_read(self):
        def rewrite_and_restore_the_time(path):
            before = path.stat()
            path.write_bytes(bytes(before.st_size))
            os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

        self.fill(10)
        for change in (
            rewrite_and_restore_the_time,
            lambda path: os.truncate(path, 5),
            lambda path: os.replace(shutil.copy2(path, self.folder), path),
            os.unlink,
        ):
            path = self.file(100_000, "in/tree/victim")
            tap, address = self.socket()
            sender = self.send(self.tree, address, "--forever")
            for _ in range(2 * sender.event("start")["source_packets"]):
                tap.recv(2000)
            change(path)
            sender.expect(1, "tree/victim changed while it was being sent")

    def test_a_signal_during_the_listing_gives_a_summary(self):
        os.mkfifo(self.tree / "a")
        seed = self.file(0)
        for number in range(20_000):
            os.link(seed, self.tree / f"f{number}")
        sender = self.send(self.tree, self.socket()[1], "--receivers", 1)
        self.assertIn("skipping", sender.event("warning")["message"])
        sender.child.terminate()
        summary = sender.expect(3).event("summary")
        self.assertEqual((summary["complete"], summary["receivers"]), (False, []))

    def test_small_files_cost_little_more_than_their_bytes(self):
        for number in range(3000):
            (self.tree / f"file-{number:05}.dat").write_bytes(bytes(1000))
        _, address = self.socket()
        many, one = (
            self.send(path, address, "--rate=max").expect(0).event("summary")["wire_bytes"]
            for path in (self.tree, self.file(3_000_000))
        )
        self.assertLess(many, 1.025 * one)

    def test_a_list_beyond_the_memory_is_refused_with_the_remedy(self):
        seed = self.file(0)
        for number in range(20_000):
            os.link(seed, self.tree / f"{number:<255}")
        memory = "1K"
        for status, cause in ((2, r"least is (\d+M)"), (1, r"needs --memory (\d+M)")):
            receiver = self.receiver("--memory", memory)
            if status == 1:
                self.send(self.tree, receiver.address, "--forever")
            memory = re.search(cause, receiver.expect(status).messages)[1]
        receiver = self.receiver("--memory", memory)
        self.send(self.tree, receiver.address, "--forever")
        receiver.expect(1, "its list of files needs a --memory that is").expect(1, "is kept")
        self.assertFalse((self.output / "tree").exists())

    def test_a_kill_while_publishing_leaves_no_wrong_file_and_no_litter(self):
        self.fill(2000, largest=100)
        receiver = self.receiver()
        self.send(self.tree, receiver.address)
        deadline = time.monotonic() + harness.PATIENCE
        while not any("stage" in name or name == "tree" for name in os.listdir(self.output)):
            self.assertLess(time.monotonic(), deadline)
        receiver.child.kill()
        receiver.child.wait()
        for path in self.output.glob("tree/*/*"):
            self.assertEqual(
                path.read_bytes(), (self.source / path.relative_to(self.output)).read_bytes()
            )
        self.deliver(self.tree)
        self.assertEqual(list(self.output.glob(".nbfec-stage-*")), [])
        self.assertTrue(snapshot(self.output / "tree") == snapshot(self.tree))

    def test_a_folder_on_another_mount_is_filled_and_a_full_one_is_unharmed(self):
        mount = self.output / "tree"
        mount.mkdir(parents=True)
        script = 'mount -t tmpfs -o size=256k none "$0" && echo && read -r _'
        command = ["unshare", "--map-root-user", "--mount", "sh", "-c", script, mount]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
            if not holder.stdout.readline():
                self.skipTest("cannot mount a file system in a namespace")
            self.output = Path(f"/proc/{holder.pid}/root{self.output}")
            self.fill(10)
            receiver = self.receiver()
            self.send(self.tree, receiver.address).expect(0)
            receiver.expect(0)
            before = snapshot(self.output / "tree")
            self.assertEqual(before.keys(), snapshot(self.tree).keys())
            self.fill(10, seed=2)
            self.file(300_000, "in/tree/too-large")
            receiver = self.receiver()
            self.send(self.tree, receiver.address).expect(0)
            receiver.expect(1, "too-large: No space left")
            self.assertTrue(snapshot(self.output / "tree") == before)


harness.main()
