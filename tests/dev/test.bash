# shellcheck shell=bash
# Runs the tests in each kind of build, and counts them. ./dev sources this file.

passed=0
failed=0

# count_tests DIRECTORY STATUS: adds Meson's last run there to passed and failed.
count_tests() {
    local report=$1/meson-logs/testlog.junit.xml status=$2 cases bad skipped
    read -r cases bad skipped < <(awk -v RS='<' '
        /^testcase[ >]/ { cases++ } /^(failure|error)[ >\/]/ { bad++ } /^skipped/ { skipped++ }
        END { print cases + 0, bad + 0, skipped + 0 }' "$report")
    passed=$((passed + cases - bad - skipped))
    # A program can fail after its last case has passed, as when it leaks.
    failed=$((failed + (status != 0 && bad == 0 ? 1 : bad)))
}

# run_tests DIRECTORY
run_tests() {
    local status=0
    build "$1"
    rm -f "$1/meson-logs/testlog.junit.xml"
    # Many tests mostly wait, so one more runs than there are cores.
    meson test -C "$1" --no-rebuild --print-errorlogs --num-processes "$(($(nproc) + 1))" ||
        status=$?
    count_tests "$1" "$status"
}

# run_vectors NAME [MESON OPTION...]: builds only what the codec's two tests need, and runs them.
run_vectors() {
    configure "build-$1" -Dwerror=true -Dproto=disabled -Dcommand=disabled "${@:2}" &&
        build "build-$1" tests/vectors/vectors docs/examples/example-codec &&
        meson test -C "build-$1" --no-rebuild --print-errorlogs vectors example_codec
}

# Each of these builds leaves a core idle for long, so they run side by side.
test_vectors() {
    local name status
    local -A job
    for name in aarch64 s390x i686 clang; do
        mkdir -p "build-$name"
        rm -f "build-$name/meson-logs/testlog.junit.xml"
        if [[ $name == clang ]]; then
            CC=clang run_vectors clang -Ddefault_library=static -Doptimization=1
        else
            run_vectors "$name" --cross-file "tests/cross/$name.ini"
        fi >"build-$name/output" 2>&1 &
        job[$name]=$!
    done
    for name in "${!job[@]}"; do
        status=0
        wait "${job[$name]}" || status=$?
        cat "build-$name/output"
        count_tests "build-$name" "$status"
    done
}

# Files, and words in the names of their tests, in which the commands keep several threads busy.
threaded_tests=('delivery.py many_blocks several_passes' 'output.py a_pipe one_file signal'
    'receiving.py ten_senders however_it_ends' 'trees.py crosses signal'
    'floods.py starts_in_a_flood' 'failures.py signals_end signals_in changes write')

test_threads() {
    local fixed=(setarch "$(uname -m)" -R) name report
    configure build-threads -Dtests=disabled -Db_sanitize=thread -Doptimization=0 -Ddebug=true
    build build-threads daemon/nbfec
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
    install_packages "${build_packages[@]}" "${test_packages[@]}" "${fuzz_packages[@]}" \
        "${cross_packages[@]}"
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
    heading 'Test vectors with NEON, big-endian, 32 bits, and clang from a static codec'
    test_vectors
    echo "$passed passed, $failed failed"
    ((failed == 0))
}
