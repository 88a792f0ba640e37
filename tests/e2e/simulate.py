"""nbfec simulate."""

import csv
import json
import math
import os
import signal
import subprocess

import harness


def at_most(losses, sent, loss):
    """The binomial chance that no more than so many packets are lost."""
    return sum(math.comb(sent, i) * loss**i * (1 - loss) ** (sent - i) for i in range(losses + 1))


def printed(flags):
    command = [os.environ["NBFEC"], "simulate", *flags.split()]
    return subprocess.run(
        command, capture_output=True, text=True, check=True, timeout=harness.PATIENCE
    ).stdout


class Simulate(harness.Case):
    def results(self, flags, *more):
        process = self.start("simulate", *flags.split(), *more)
        events = [json.loads(line) for line in process.child.stdout]
        process.expect(0)
        return [event for event in events if event.pop("event") == "result"]

    def assert_covers(self, result, name, truth):
        self.assertLessEqual(result[name + "_low"], truth, name)
        self.assertGreaterEqual(result[name + "_high"], truth, name)

    def test_without_repair_the_channel_decides(self):
        results = self.results("-k 20 --repair 0 --trials 2000 --loss", " 2 %, 10% ")
        self.assertEqual([result["loss"] for result in results], [0.02, 0.1])
        for result in results:
            self.assert_covers(result, "block_erasure_rate", 1 - (1 - result["loss"]) ** 20)
            self.assert_covers(result, "bit_erasure_rate", result["loss"])
            self.assertAlmostEqual(result["bit_erasure_rate"], result["loss"], delta=0.005)

    def test_the_fountain_is_close_to_an_ideal_code(self):
        [result] = self.results("-k 100 --loss 10% --repair 12% --trials 2000")
        self.assertEqual(result["sent_packets"], 112)
        self.assert_covers(result, "block_erasure_rate", 1 - at_most(12, 112, 0.1))
        ideal = next(repair for repair in range(99) if at_most(repair, 100 + repair, 0.1) >= 0.99)
        self.assert_covers(result, "repair_needed", ideal)
        self.assertLessEqual(result["repair_needed_high"], ideal + 2)
        self.assertEqual(sum(count for _, count in result["overhead_histogram"]), 2000)

    def test_the_repair_found_is_the_least_that_is_enough(self):
        flags = "-k 100 --loss 10% --burst 3 --trials 500 --max-failure 5%"
        needed = self.results(flags)[0]["repair_needed"]
        self.assertLessEqual(self.results(flags, "--repair", needed)[0]["failures"], 25)
        self.assertGreater(self.results(flags, "--repair", needed - 1)[0]["failures"], 25)

    def test_the_paper_code_fails_around_its_threshold(self):
        flags = "-k 2000 --profile paper --code-rate 0.4 --trials 20 --loss 52%,58%,64%"
        iterative = [result["failures"] for result in self.results(flags, "--iterative")]
        inactivation = [result["failures"] for result in self.results(flags)]
        self.assertEqual(iterative[::2], [0, 20])
        self.assertEqual(inactivation[::2], [0, 20])
        self.assertLess(inactivation[1], iterative[1])

    def test_one_channel_in_two_spellings(self):
        flags = "-k 30 --repair 10 --trials 100"
        bursts = self.results(flags, "--loss", "50%", "--burst", 4)
        self.assertEqual(bursts, self.results(flags, "--gemodel", "25%,25%"))
        self.assertNotEqual(bursts, self.results(flags, "--gemodel", "25%,25%", "--seed", 2))

    def test_a_trace_is_replayed(self):
        path = self.folder / "capture.csv"
        rows = "".join(f"{i},{int(i % 5 == 4)}\r\n" for i in range(1000))
        path.write_text("frame,lost\r\n" + rows, encoding="utf-16")
        for channel in ("--trace", path), ("--period", 5):
            [result] = self.results("-k 20 --repair 0 --trials 50", *channel)
            self.assertEqual((result["loss"], result["bit_erasure_rate"]), (0.2, 0.2))
        path.write_text("lost\n0\n\x1b[2J\n")
        self.start("simulate", "--trace", path).expect(1, r"line 3: '\x1b[2J' is not 0 or 1")
        self.start("simulate", "--trace", self.output).expect(1, "No such file")

    def test_a_dead_channel_leaves_the_repair_unknown(self):
        [result] = self.results("-k 10 --loss 100%")
        self.assertEqual((result["unfinished"], result["bit_erasure_rate"]), (1000, 1))
        self.assertEqual((result["repair_needed"], result["overhead_mean"]), (None, None))

    def test_the_three_outputs_agree(self):
        flags = "-k 30 --loss 20% --repair 8 --trials 400"
        [result] = self.results(flags)
        [row] = csv.DictReader(printed(flags + " --csv").splitlines())
        self.assertEqual(list(row), list(result))
        pairs = " ".join(f"{extra}={count}" for extra, count in result.pop("overhead_histogram"))
        self.assertEqual(row["overhead_histogram"], pairs)
        for name, value in result.items():
            self.assertAlmostEqual(float(row[name]), value, msg=name)
        table = printed(flags)
        for name in "block_erasure_rate", "bit_erasure_rate", "repair_needed", "overhead_mean":
            estimate = (result[name + end] for end in ("", "_low", "_high"))
            self.assertIn("{:.3g} ({:.3g} to {:.3g})".format(*estimate), table)

    def test_a_signal_ends_it_with_the_trials_so_far(self):
        for number in signal.SIGINT, signal.SIGTERM:
            process = self.start("simulate", "-k", 50, "--loss", "10%", "--trials", 10**9)
            process.event("progress")
            # timeout(1) signals twice: the process, and then its group.
            for _ in range(100):
                process.child.send_signal(number)
            process.expect(0, f"interrupted after {process.event('result')['trials']} trials")

    def test_wrong_usage_names_the_cause(self):
        for flags, message in [
            ("-k 100", "say what is lost"),
            ("-k 0 --loss 5%", "from 1 to 65535"),
            ("--loss 0.1", "write 0.1% or 10%"),
            ("--loss 5%,,6%", "not a list of shares"),
            ("--loss " + "5%," * 257, "the limit is 256"),
            ("--loss 70% --burst 2", "at most 66.66%"),
            ("--loss 5% --burst 0.5", "not a mean length"),
            ("--gemodel 1% --burst 2", "--burst needs --loss"),
            ("--gemodel 1% --loss 5%", "give one"),
            ("--gemodel 1%,2%,3%,4%,5%", "more shares than"),
            ("--loss 5% --trace-wrap 256", "need --trace"),
            ("--loss 5% --repair 0.2", "such as 20%"),
            ("--loss 5% --repair 99999999999", "the limit is"),
            ("--loss 5% --max-failure 1e-9", "from 1e-8"),
            ("--loss 5% --csv", "give one"),
            ("--loss 5% --iterative", "need --profile paper"),
            ("--loss 5% --profile paper --lambda 2:0.5", "--lambda"),
            ("--loss 5% --profile paper -k 20000", "cannot build the code for K = 20000"),
        ]:
            self.start("simulate", *flags.split()).expect(2, message)


harness.main()
