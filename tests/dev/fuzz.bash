# shellcheck shell=bash
# Builds and runs the fuzz targets. ./dev sources this file.

# fuzz_target TARGET SECONDS CORPORA: prints one line, after the report if it found a fault.
fuzz_target() {
    local log=build-fuzz/$1.log
    if "build-fuzz/tests/fuzz/$1" -max_total_time="$2" -max_len=2048 -timeout=20 \
        -artifact_prefix="build-fuzz/$1-" "$3/$1" >"$log" 2>&1; then
        echo "$1: passed; $(tail -n 1 "$log")"
    else
        grep -v '^#[0-9]' "$log" | tail -n 80 >&2
        echo "$1: FAILED; see $log"
    fi
}

# run_fuzzers SECONDS CORPORA [TARGET...]: adds to passed and failed.
run_fuzzers() {
    local targets=("${@:3}") target line
    install_packages "${build_packages[@]}" "${fuzz_packages[@]}"
    CC=clang configure build-fuzz -Dtests=disabled -Db_sanitize=address,undefined -Db_lundef=false \
        -Doptimization=1 -Ddebug=false \
        -Dc_args='-fsanitize=fuzzer-no-link -fno-sanitize-recover=all -gline-tables-only'
    python3 -B tests/fuzz/seeds.py "$2"
    ((${#targets[@]})) || mapfile -t targets < <(ls "$2")
    for target in "${targets[@]}"; do
        [[ -d $2/$target ]] || {
            echo "dev: '$target' is not a fuzz target; they are: $(cd "$2" && echo *)" >&2
            exit 2
        }
    done
    build build-fuzz "${targets[@]/#/tests/fuzz/}"
    export -f fuzz_target
    local good=0
    while read -r line; do
        echo "$line"
        [[ $line != *': passed;'* ]] || good=$((good + 1))
    done < <(printf '%s\n' "${targets[@]}" |
        xargs -P "$(nproc)" -I {} bash -c 'fuzz_target "$@"' bash {} "$1" "$2")
    passed=$((passed + good))
    failed=$((failed + ${#targets[@]} - good))
}

command_fuzz() {
    local seconds=60
    if [[ ${1-} =~ ^[1-9][0-9]*$ ]]; then
        seconds=$1
        shift
    fi
    run_fuzzers "$seconds" build-fuzz/corpus "$@"
    ((failed == 0))
}
