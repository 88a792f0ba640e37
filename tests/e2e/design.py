"""nbfec threshold and nbfec optimize."""

import json
import os
import subprocess
import time

import harness

REGULAR = ("--lambda", "2:1", "--rho", "4:1")
SEMI_REGULAR = ("--lambda", "2:0.5,5:0.5", "--rho", "5:0.25,6:0.75")


class Design(harness.Case):
    def result(self, *arguments):
        """All of standard output, which must be one object."""
        return json.loads(self.start(*arguments).expect(0).child.stdout.read())

    def threshold(self, *arguments):
        return self.result("threshold", *arguments)["threshold"]

    def test_the_figures_at_the_lowest_rate(self):
        result = self.result("threshold", "--code-rate", "2/15")
        self.assertEqual(result["extend"], {"2": 11, "5": 11, "8": 11, "18": 11})
        wanted = {"threshold": 0.8538, "rate": 2 / 15, "gap": 0.0148, "overhead": 0.0963}
        for name, value in wanted.items():
            self.assertAlmostEqual(result[name], value, delta=1e-4)

    def test_lists_may_have_spaces(self):
        spaced = ("--lambda", " 2 : 0.5, 5: 0.5 ", "--rho", "6:0.75 5:0.25", "--masks", "7, 11")
        self.assertEqual(self.threshold(*spaced), self.threshold(*SEMI_REGULAR, "--masks", "7,11"))

    def test_values_may_have_exponents(self):
        pasted = ("--lambda", "2:5.0e-01,5:0.05E+1", *SEMI_REGULAR[2:], "--extend", "2:2e-05")
        plain = (*SEMI_REGULAR, "--extend", "2:0.00002")
        self.assertEqual(self.result("threshold", *pasted), self.result("threshold", *plain))

    def test_the_table_is_the_standard_output(self):
        for name in "threshold", "optimize":
            command = [os.environ["NBFEC"], name, *REGULAR, "--code-rate", "0.4"]
            options = {"stderr": subprocess.PIPE, "text": True, "timeout": harness.PATIENCE}
            self.assertRegex(subprocess.check_output(command, **options), r"^threshold +0\.568")
            with open("/dev/full", "w") as full:
                failed = subprocess.run(command, stdout=full, **options)
            self.assertEqual(failed.returncode, 1)
            self.assertIn("cannot write the result", failed.stderr)

    def test_a_round_rate_gives_whole_bits(self):
        symbols = self.result("threshold", "--code-rate", 0.4)["symbols"]
        self.assertEqual([(kind["share"], kind["bits"]) for kind in symbols], [(1, 1)] * 4)

    def test_a_code_that_never_decodes_is_called_so(self):
        run = self.start("threshold", "--code-rate", 0.8, "--cluster").expect(0, "at any loss")
        self.assertIsNone(run.event("result")["overhead"])

    def test_each_flag_places_the_bits(self):
        for flags, wanted in [
            ("--code-rate 0.4", [(1, 1, [15], 5)]),
            ("--masks 7,11", [(1, 2, [7, 11], 4)]),
            ("--group 2 --code-rate 0.4", [(0.5, 0, [], None), (0.5, 2, [7, 11], 4)]),
            ("--masks 3 --extend 2:0.25", [(0.75, 0, [], None), (0.25, 1, [3], 3)]),
            ("--bits repeated --code-rate 1/3", [(1, 2, [1, 2], 2)]),
            ("--bits random --code-rate 1/3", [(1, 2, None, None)]),
            ("--incremental --code-rate 0.4", [(1, 1, [7], 4)]),
            ("--extend 2:-0.5", [(0.5, -1, [], None), (0.5, 0, [], None)]),
            ("--cluster --extend 2:-1", [(0.25, -4, [], None), (0.75, 0, [], None)]),
            ("--field 8 --cluster --extend 2:1", [(0.75, 0, [], None), (0.25, 4, [3, 5, 6, 7], 3)]),
        ]:
            symbols = self.result("threshold", *REGULAR, *flags.split())["symbols"]
            kinds = [(s["share"], s["bits"], s["masks"], s["dmin"]) for s in symbols]
            self.assertEqual(kinds, wanted, flags)

    def test_monte_carlo_checks_the_exact_value(self):
        code = ("--lambda", "3:1", "--rho", "6:1", "--field", 4)
        simulated = self.threshold(*code, "--monte-carlo", "--seed", 5)
        self.assertNotEqual(simulated, self.threshold(*code))
        self.assertAlmostEqual(simulated, self.threshold(*code), delta=0.002)

    def test_the_optimum_beats_a_scan_and_can_be_given_back(self):
        arguments = ("optimize", *SEMI_REGULAR, "--code-rate", 0.3, "--seed", 3)
        search = self.start(*arguments).expect(0, "100%")
        best = search.event("result")
        self.assertEqual(self.result(*arguments), best)
        self.assertAlmostEqual(best["rate"], 0.3, delta=1e-5)
        printed = search.messages.split("\nextend")[1].split()[0]
        self.assertEqual(self.result("threshold", *SEMI_REGULAR, "--extend", printed), best)
        for f_5 in range(10):
            extend = f"2:{(7 * 8 / 3 - 2 * f_5) / 5},5:{f_5}"
            self.assertLess(self.threshold(*SEMI_REGULAR, "--extend", extend), best["threshold"])

    def test_the_extend_line_is_a_list_that_extend_takes(self):
        given = "2:0.00002,5:10,8:0,18:-0.25"
        self.start("threshold", "--extend", given).expect(0, f" {given}\n")

    def interrupted(self, *arguments):
        """The threshold from a search that is ended at its first line of progress."""
        search = self.start(*arguments)
        while "threshold" not in search.messages and search.child.poll() is None:
            time.sleep(0.01)
        search.child.terminate()
        return search.expect(0, "interrupted").event("result")["threshold"]

    def test_an_interrupted_search_gives_its_best(self):
        self.assertGreater(self.interrupted("optimize", "--code-rate", 0.4), 0.59)

    def test_interrupted_monte_carlo_gives_a_lower_bound(self):
        self.assertLess(self.interrupted("threshold", "--monte-carlo"), self.threshold())

    def test_mistakes_name_their_cause(self):
        for command, message in [
            ("threshold --lambda 2:0.5,3:0.4", "--lambda: the fractions sum to 0.9,"),
            ("threshold --rho 5:1.5,6:-0.5", "--rho: the fraction of degree 6 is negative"),
            ("threshold --lambda 2:0.5,900:0.5", "degree 900 is not a whole number from 2 to 100"),
            ("threshold --lambda 2:0.5, 3:0.5", "put a list with spaces in quotes"),
            ("threshold --lambda 1:1", "--lambda: degree 1 is not"),
            ("threshold --rho 5:0.5,5:0.5", "--rho: degree 5 is given twice"),
            ("threshold --lambda 0.5x+0.5x^4", "not a list of degree:value"),
            ("threshold --lambda 6:1 --rho 3:1", "a mother code of rate -1"),
            ("threshold --extend 3:1", "no symbols of degree 3"),
            ("threshold --extend 2:12", "12 bits for degree 2 is not from -4 to 11"),
            ("threshold --extend 2:5 --field 8", "not from -3 to 4"),
            ("threshold --extend 2:-4", "the rate is 1 or more"),
            ("threshold --extend 2:1 --code-rate 0.4", "give one"),
            ("threshold --code-rate 0.1", "--code-rate: 0.1 is below 0.1333"),
            ("threshold --code-rate 0.3 --field 4", "is below 0.3333"),
            ("threshold --code-rate 40%", "not a rate between 0 and 1"),
            ("threshold --code-rate 0.3 --group 1", "--group: degree 2 needs a mean of 2.6"),
            ("threshold --code-rate 0.6 --masks 7", "--masks: degree 2 needs a mean of -0.6"),
            ("threshold --group 12", "from 1 to 11"),
            ("threshold --masks 7,16", "masks from 1 to 15"),
            ("threshold --masks 9 --field 8", "9 is not a mask of F8"),
            ("threshold --masks 7 --cluster", "give only one"),
            ("threshold --incremental", "needs --code-rate"),
            ("threshold --field 32", "not 4, 8 or 16"),
            ("threshold --bits worst", "not best, random or repeated"),
            ("optimize", "--code-rate is missing"),
            ("optimize --code-rate 0.6", "0.6 is above 0.5"),
        ]:
            self.start(*command.split()).expect(2, message)


harness.main()
