# shellcheck shell=bash
# The checks that run nothing. ./dev sources this file.

# sources PATTERN: the project's files of that name, each ended by a NUL.
sources() {
    find . \( -path './build*' -o -name '.?*' \) -prune -o -type f -name "$1" -print0
}

# The C files that this machine compiles: another architecture's kernels have no flags here.
compiled_sources() {
    sed -n 's|^ *"file": "\.\./\(.*\.c\)",\{0,1\}$|\1|p' build-test/compile_commands.json | sort -u
}

command_format() {
    install_packages clang-format
    sources '*.[ch]' | xargs -0 clang-format -i
}

command_check() {
    install_packages "${build_packages[@]}" "${test_packages[@]}"
    configure build-test -Dtests=enabled -Dwerror=true
    heading 'clang-format, ShellCheck, mypy and the direction of includes'
    sources '*.[ch]' | xargs -0 clang-format --dry-run --Werror
    sources '*.sh' | xargs -0 shellcheck -x -a dev .ci/run daemon/system/nbfec.bash
    sources '*.py' | xargs -0 -r mypy --no-error-summary --scripts-are-modules
    python3 -B tests/dev/layers.py
    heading clang-tidy
    compiled_sources | xargs -P "$(nproc)" -n 4 clang-tidy --quiet -p build-test 2>&1 |
        sed '/^[0-9]* warnings\{0,1\} generated\.$/d'
}
