"""recv --exec: what the command is given, when it runs, and what its failure does."""

import hashlib
import json
import os
import shlex
import signal
import sys

import harness

RECORDER = """
import json, os, sys, time
print("noise")
log, gate = sys.argv[1:3]
for _ in range(3000):
    if os.path.exists(gate):
        break
    time.sleep(0.01)
own = {name: value for name, value in os.environ.items() if name.startswith("NBFEC_")}
print(json.dumps([sys.argv[3:], own]), file=open(log, "a"))
"""


class Hooks(harness.Case):
    def recorder(self, gate="."):
        return shlex.join([sys.executable, "-Sc", RECORDER, str(self.folder / "log"), str(gate)])

    def runs(self):
        return [json.loads(line) for line in (self.folder / "log").read_text().splitlines()]

    def test_words_and_names_arrive_whole(self):
        names = ["$(x); 'y' *", "-rf", os.fsdecode(b"a\n\x1b[2J\xff")]
        paths = [self.file(100 + size, name) for size, name in enumerate(names)]
        words = r""" 'a b' "c \" $d" e\ f '' '|' """
        options = {"cwd": self.folder, "env": os.environ | {"NBFEC_SIZE": "stale"}}
        receiver = self.receiver("-o=-out", "--exec", self.recorder() + words, **options)
        sender = self.start("send", *paths, receiver.address).expect(0)
        self.assertEqual(receiver.event("exec")["status"], 0)
        receiver.expect(0, "noise").event("summary")
        [(arguments, variables)] = self.runs()
        self.assertEqual(arguments[:5], ["a b", 'c " $d', "e f", "", "|"])
        self.assertEqual(arguments[5:], ["./-out/" + name for name in names])
        expected = {
            "NBFEC_TRANSFER": sender.event("start")["transfer"],
            "NBFEC_FOLDER": "-out",
            "NBFEC_SIZE": "303",
            "NBFEC_SHA256": hashlib.sha256(b"".join(p.read_bytes() for p in paths)).hexdigest(),
        }
        self.assertEqual({name: variables[name] for name in expected}, expected)

    def test_many_names_are_shared_among_runs(self):
        (self.folder / "in" / "0" / "below").mkdir(parents=True)
        names = ["0"] + [self.file(0, f"in/{number:0200}").name for number in range(700)]
        receiver = self.receiver("--exec", self.recorder())
        self.start("send", f"{self.folder}/in/.", receiver.address).expect(0)
        receiver.expect(0)
        self.assertGreater(len(self.runs()), 1)
        given = [path for arguments, _ in self.runs() for path in arguments]
        self.assertEqual(given, [str(self.output / name) for name in names])

    def test_a_slow_command_holds_up_no_delivery_and_runs_keep_their_order(self):
        gate = self.folder / "gate"
        receiver = self.receiver("--keep", "--exec", self.recorder(gate))
        for name in "cab":
            self.start("send", self.file(10, name), receiver.address).expect(0)
            receiver.event("complete")
            del receiver.events["complete"]
        gate.touch()
        for _ in range(3):
            receiver.event("exec")
            del receiver.events["exec"]
        receiver.child.send_signal(signal.SIGTERM)
        receiver.expect(0)
        self.assertEqual([run[0] for run in self.runs()], [[f"{self.output}/{n}"] for n in "cab"])

    def test_a_pipe_is_given_as_its_file(self):
        receiver = self.receiver("--exec", self.recorder())
        with self.file(100).open("rb") as data:
            self.start("send", "-", receiver.address, stdin=data).expect(0)
        receiver.expect(0)
        self.assertEqual(self.runs()[0][0], [str(path) for path in self.output.iterdir()])

    def test_a_failing_command_fails_recv_and_keeps_the_file(self):
        path = self.file(10)
        for command, status, cause in (
            ("sh -c 'exit 7'", 7, "exited with status 7"),
            ("sh -c 'kill $$'", 143, "killed by signal 15"),
        ):
            receiver = self.receiver("--exec", command)
            self.start("send", path, receiver.address).expect(0)
            self.assertEqual(receiver.expect(1, cause).event("exec")["status"], status)
            self.assert_delivered(path)

    def test_a_command_that_cannot_work_is_refused_at_once(self):
        for command, cause in (
            (" ", "empty"),
            ("echo 'a", "not closed"),
            ("echo a > b", "needs a shell"),
            ("no-such-program", "cannot find"),
        ):
            self.receiver("--exec", command).expect(2, cause)
        self.receiver("-o", "-", "--exec", "true").expect(2, "--exec")


harness.main()
