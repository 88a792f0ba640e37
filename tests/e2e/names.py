"""A received list cannot reach outside the output folder, or harm what is in it."""

import os

import bundles
import harness
from bundles import FILE, FOLDER, LINK, entry


class Names(harness.Case):
    def deliver(self, entries, *arguments):
        receiver = self.receiver(*arguments)
        bundles.send(self.socket()[0], receiver.address, entries)
        return receiver

    def test_a_bad_list_touches_nothing(self):
        self.output.mkdir()
        (self.output / "0").write_text("old")
        deep = [entry(FOLDER, "/".join("d" * depth)) for depth in range(1, 258)]
        for entries, cause in (
            ([entry(FILE, "../escaped")], "unsafe name"),
            ([entry(FILE, self.folder / "escaped")], "unsafe name"),
            ([entry(FILE, "a", mode=0o4755)], "malformed"),
            ([entry(FILE, "a"), entry(FILE, "a")], "twice"),
            ([entry(FOLDER, "a"), entry(FILE, "a/b"), entry(LINK, "a", b"x")], "twice"),
            ([entry(FILE, "b"), entry(FILE, "a")], "out of order"),
            ([entry(FILE, "a/b")], "parent"),
            ([entry(FILE, "a"), entry(FILE, "a/b")], "parent"),
            ([entry(LINK, "a", b".."), entry(FILE, "a/escaped")], "parent"),
            ([entry(FOLDER, "a"), entry(FILE, "a/.nbfec-x")], "reserved"),
            ([entry(FILE, "a", b"xy", size=1)], "sizes"),
            ([entry(FILE, "a", size=2**64 - 1), entry(FILE, "b", size=1)], "sizes"),
            ([entry(FOLDER, "a", b"x")], "has contents"),
            ([entry(LINK, "a", b"x" * 4096)], "target"),
            ([entry(FILE, "a" * 256)], "too long"),
            (deep, "too deep"),
        ):
            self.deliver([entry(FILE, "0", b"new"), *entries]).expect(1, cause)
            self.assertEqual(os.listdir(self.folder), ["out"])
            self.assertEqual(os.listdir(self.output), ["0"])
            self.assertEqual((self.output / "0").read_text(), "old")

    def test_links_that_could_leave_are_skipped_unless_asked_for(self):
        safe = {"a": "..", "b": "../d/a", "c": "./x", "d": "..x/y.."}
        unsafe = {"e": str(self.folder), "f": "../..", "g": "a/..", "h": "..//../x"}
        entries = [entry(FOLDER, "d")]
        entries += [entry(LINK, f"d/{name}", to.encode()) for name, to in (safe | unsafe).items()]
        for arguments, made in (((), safe), (("--any-links",), safe | unsafe)):
            receiver = self.deliver(entries, *arguments).expect(0)
            links = {path.name: os.readlink(path) for path in (self.output / "d").iterdir()}
            self.assertEqual(links, made)
            self.assertEqual(receiver.event("complete")["skipped"], 8 - len(made))
            self.assertEqual("--any-links" in receiver.messages, not arguments)

    def test_an_existing_link_is_never_followed(self):
        outside = self.folder / "outside"
        outside.mkdir()
        (outside / "kept").write_text("old")
        self.output.mkdir()
        (self.output / "d").symlink_to(outside)
        (self.output / "f").symlink_to(outside / "kept")
        self.deliver([entry(FOLDER, "d"), entry(FILE, "d/kept")]).expect(1, "a link is in the way")
        self.deliver([entry(FILE, "f", b"new"), entry(FILE, "g")]).expect(0)
        self.assertEqual((self.output / "f").read_text(), "new")
        self.assertEqual((outside / "kept").read_text(), "old")

    def test_something_in_the_way_is_met_before_anything_is_replaced(self):
        (self.output / "folder").mkdir(parents=True)
        for name in ("a", "file"):
            (self.output / name).write_text("old")
        first = entry(FILE, "a", b"new")
        for entries, cause in (
            ([first, entry(FILE, "folder")], "folder: a folder is in the way"),
            ([first, entry(FOLDER, "file")], "file: a file is in the way"),
            ([entry(FILE, "folder")], "folder: a folder is in the way"),
        ):
            self.deliver(entries).expect(1, cause)
            left = [name for name in os.listdir(self.output) if not name.startswith(".nbfec-")]
            self.assertCountEqual(left, ["a", "file", "folder"])
            self.assertEqual(list(self.output.glob(".nbfec-stage-*")), [])
            self.assertEqual({(self.output / name).read_text() for name in ("a", "file")}, {"old"})


harness.main()
