"""What `meson install` gives, used from outside the checkout. BUILD names the build folder."""

import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import harness

TOP = Path(__file__).resolve().parents[2]
LIBRARIES = {"nbfec": "nbfec.h", "nbfec-proto": "stream.h"}


def run(*words, **options):
    result = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert result.returncode == 0, f"{words}: {result.stdout}{result.stderr}"
    return result.stdout + result.stderr


def found(name):
    (path,) = ROOT.rglob(name)
    return path


def flags(*arguments):
    paths = {"PKG_CONFIG_PATH": str(found("pkgconfig")), "PATH": os.environ["PATH"]}
    prefix = f"--define-variable=prefix={found('include').parent}"
    return run("pkg-config", prefix, "--cflags", "--libs", *arguments, env=paths).split()


class Installed(harness.Case):
    def need(self, program):
        if not shutil.which(program):
            self.skipTest(f"{program} is missing")

    def commands(self):
        return re.findall(r"^  ([a-z]+) ", run(NBFEC, "--help"), re.M)

    def test_libraries_export_the_public_calls_and_no_more(self):
        pinned = set(re.findall(r"nbfec_\w+", (TOP / "tests/release/abi.c").read_text()))
        for name, header in LIBRARIES.items():
            calls = set(re.findall(r"^NBFEC_API [^(]*?(\w+)\(", found(header).read_text(), re.M))
            self.assertLessEqual(calls, pinned)
            for path, table in ((found(f"lib{name}.so.1"), "-D"), (found(f"lib{name}.a"), "-g")):
                symbols = re.findall(
                    r" [A-Z] (\w+)$", run("nm", table, "--defined-only", path), re.M
                )
                self.assertEqual({symbol for symbol in symbols if symbol[0] != "_"}, calls)
        needs = re.findall(r"NEEDED +(\S+)", run("objdump", "-p", found("libnbfec.so.1")))
        self.assertEqual([name for name in needs if not name.startswith(("libc.", "ld-"))], [])

    def test_each_header_compiles_alone(self):
        self.need("c++")
        for name, header in LIBRARIES.items():
            call = "nbfec_code_free" if name == "nbfec" else "nbfec_stream_sender_free"
            source = f"#include <nbfec/{header}>\nint main(void) {{ {call}(0); }}\n"
            for compiler in (["cc", "-std=c99", "-xc"], ["c++", "-std=c++11", "-xc++"]):
                strict = ["-Wall", "-Wextra", "-Wconversion", "-pedantic", "-Werror"]
                run(*compiler, *strict, "-", "-o", self.folder / "a", *flags(name), input=source)

    def test_the_examples_build_through_pkg_config(self):
        program, libraries = self.folder / "example", found("pkgconfig").parent
        run("cc", found("codec.c"), "-o", program, *flags("nbfec"))
        self.assertIn("rebuilt", run(program, env={"LD_LIBRARY_PATH": str(libraries)}))
        run("cc", found("server.c"), "-o", program, *flags("nbfec-proto", "libuv"))
        static = [
            re.sub("^-l(nbfec.*)", r"-l:lib\1.a", f) for f in flags("--static", "nbfec-proto")
        ]
        run("cc", found("server.c"), "-o", program, *static, *flags("libuv"))
        self.assertNotIn("libnbfec", run("objdump", "-p", program))

    def test_the_command_delivers_a_file(self):
        path, receiver = self.file(100_000), self.receiver()
        self.start("send", path, receiver.address).expect(0)
        receiver.expect(0)
        self.assert_delivered(path)

    def test_each_command_has_an_example_and_a_whole_man_page(self):
        self.need("groff")
        self.assertGreaterEqual(len(self.commands()), 9)
        for page in ROOT.rglob("man?/*"):
            self.assertEqual(run("groff", "-man", "-Tutf8", "-ww", "-z", page), "")
        for command in self.commands():
            usage = run(NBFEC, command, "--help")
            self.assertIn(f"Example:\n  nbfec {command} ", usage)
            page = run("groff", "-man", "-Tascii", "-P-cbou", found(f"nbfec-{command}.1"))
            self.assertRegex(page, r"DESCRIPTION\n +\w")
            for option in re.findall(r"^  (-\S+)", usage, re.M):
                self.assertRegex(page, f"\n +{option}\\s")
            self.assertIn(f"nbfec\\-{command}", found("nbfec.1").read_text())

    def test_mistakes_get_a_guess(self):
        for words, guess in (
            (["sned"], "send"),
            (["receive"], "recv"),
            (["optimise"], "optimize"),
            (["send", "--loss", "5%"], "--max-loss"),
            (["send", "--rtae=1M"], "--rate"),
            (["recv", "--output", "x"], "-o"),
            (["recv", "-keep"], "--keep"),
        ):
            self.start(*words).expect(2, f"did you mean {guess}?")
        self.assertNotIn("did you mean", self.start("send", "--zebra").expect(2).messages)

    def test_bash_completes(self):
        script = """source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
            _nbfec "$1" "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[*]}" """
        for words, expected in (
            (["re"], "recv restore"),
            (["send", "--m"], "--max-loss --mtu --memory"),
            (["send", "--profile", "p"], "paper"),
            (["send", "fi"], ""),
        ):
            offered = run("bash", "-c", script, found("completions/nbfec"), NBFEC, *words)
            self.assertEqual(offered.strip(), expected)

    def test_the_units_run_commands_that_work(self):
        path, state = self.file(10_000), self.folder / "state"

        def words(unit, address):
            line = re.search(r"^ExecStart=\S+/nbfec (.*)", found(unit).read_text(), re.M)[1]
            values = {"%S": state, "%i": "x", "$OPTIONS": "", "$PATHS": path, "${ADDRESS}": address}
            for name, value in values.items():
                line = line.replace(name, str(value))
            return line.split()

        receiver = self.start(*words("nbfec-recv@.service", "127.0.0.1:0"))
        self.start(*words("nbfec-carousel@.service", receiver.address))
        receiver.event("complete")
        self.output = state / "nbfec/x"
        self.assert_delivered(path)

    def test_a_subproject_needs_no_other_library(self):
        (self.folder / "subprojects").mkdir()
        (self.folder / "subprojects/nbfec").symlink_to(TOP)
        shutil.copy(found("codec.c"), self.folder)
        (self.folder / "meson.build").write_text(
            "project('user', 'c')\nexecutable('user', 'codec.c', dependencies: dependency('nbfec'))"
        )
        bare = {"cwd": self.folder, "env": {**os.environ, "PKG_CONFIG_LIBDIR": "/nonexistent"}}
        run("meson", "setup", "build", "--buildtype=plain", **bare)
        run("ninja", "-C", "build", "user", **bare)
        self.assertIn("rebuilt", run(self.folder / "build/user"))


with tempfile.TemporaryDirectory() as name:
    ROOT = Path(name)
    run("meson", "install", "-C", os.environ["BUILD"], "--no-rebuild", "--destdir", ROOT)
    os.environ["NBFEC"] = NBFEC = str(found("bin/nbfec"))
    harness.main()
