# shellcheck shell=bash
# Runs the tests in each kind of build, and counts them. ./dev sources this file.

passed=0
failed=0

# run_tests DIRECTORY [MESON TEST OPTION...]: adds to passed and failed.
run_tests() {
    local report=$1/meson-logs/testlog.junit.xml status=0 cases bad skipped
    build "$1"
    rm -f "$report"
    # Many tests mostly wait, so one more runs than there are cores.
    meson test -C "$1" --no-rebuild --print-errorlogs --num-processes "$(($(nproc) + 1))" \
        "${@:2}" || status=$?
    read -r cases bad skipped < <(awk -v RS='<' '
        /^testcase[ >]/ { cases++ } /^(failure|error)[ >\/]/ { bad++ } /^skipped/ { skipped++ }
        END { print cases + 0, bad + 0, skipped + 0 }' "$report")
    passed=$((passed + cases - bad - skipped))
    # A program can fail after its last case has passed, as when it leaks.
    failed=$((failed + (status != 0 && bad == 0 ? 1 : bad)))
}

# Files, and words in the names of their tests, in which the commands keep several threads busy.
threaded_tests=('delivery.py many_blocks several_passes' 'output.py a_pipe one_file signal'
    'receiving.py ten_senders however_it_ends' 'trees.py crosses signal'
    'floods.py starts_in_a_flood' 'failures.py signals_end signals_in changes write')

test_threads() {
    local fixed=(setarch "$(uname -m)" -R) name report
    configure build-threads -Dtests=disabled -Db_sanitize=thread -Doptimization=0 -Ddebug=true
    ninja -C build-threads --quiet daemon/nbfec >&2
    # Some kernels put mappings where GCC's TSan does not expect them.
    "${fixed[@]}" true 2>/dev/null || fixed=(env)
    if ! report=$("${fixed[@]}" build-threads/daemon/nbfec --version 2>&1); then
        echo "skipped, since TSan cannot start here: $report" >&2
        return
    fi
    rm -f build-threads/race.*
    report=$(printf 'tests/e2e/%s\n' "${threaded_tests[@]}" |
        NBFEC=$PWD/build-threads/daemon/nbfec TSAN_OPTIONS="log_path=$PWD/build-threads/race" \
            "${fixed[@]}" xargs -P 3 -L 1 python3 -B) || failed=$((failed + 1))
    echo "$report"
    passed=$((passed + $(grep -c '^ok [^#]*$' <<<"$report" || true)))
    failed=$((failed + $(grep -c '^not ok' <<<"$report" || true)))
    # The logs also catch a race in a process that its test kills.
    for name in build-threads/race.*; do
        [[ ! -f $name ]] || { cat "$name" >&2 && failed=$((failed + 1)); }
    done
}

command_test() {
    command_check
    heading Tests
    run_tests build-test
    heading 'Tests under ASan and UBSan'
    configure build-sanitize -Dtests=enabled -Dwerror=true -Db_sanitize=address,undefined \
        -Doptimization=1 -Ddebug=false -Dc_args='-g1 -fno-sanitize-recover=all'
    run_tests build-sanitize
    heading Fuzzing
    rm -rf build-fuzz/brief
    run_fuzzers 2 build-fuzz/brief
    heading 'Threads under TSan'
    test_threads
    heading 'Test vectors with NEON, big-endian and 32 bits'
    install_packages "${cross_packages[@]}"
    local machine
    for machine in aarch64 s390x i686; do
        configure "build-$machine" --cross-file "tests/cross/$machine.ini" -Dwerror=true \
            -Dproto=disabled -Dcommand=disabled
        run_tests "build-$machine"
    done
    heading 'Test vectors with clang, from a static codec'
    CC=clang configure build-clang -Dwerror=true -Dproto=disabled -Dcommand=disabled \
        -Ddefault_library=static -Doptimization=1
    run_tests build-clang vectors
    echo "$passed passed, $failed failed"
    ((failed == 0))
}
