#!/usr/bin/env bash
# Sends a file through a link that drops 20% of its datagrams: three processes on loopback.
# Usage: demo.sh NBFEC [FILE]
set -euo pipefail

nbfec=$1
# The compiler proper is a real file of some 30 MB that any machine able to build nbfec has.
file=${2:-$(cc -print-prog-name=cc1)}
[[ $# -gt 1 || -f $file ]] || file=$nbfec
if [[ ! -f $file || ! -r $file ]]; then
    printf 'demo: %q is not a readable file\n' "$file" >&2
    exit 1
fi

work=$(mktemp -d "${TMPDIR:-/var/tmp}/nbfec-demo-XXXXXX")
clean_up() {
    jobs -pr | xargs -r kill 2>/dev/null || true
    wait
    rm -rf "$work"
}
trap clean_up EXIT

heading() {
    printf '\n== %s\n' "$*"
}

# address_of NAME: waits for that process to say where it listens.
address_of() {
    local _
    for _ in {1..200}; do
        sed -n 's/.*"event":"listening","address":"\([^"]*\)".*/\1/p' "$work/$1.json" | grep . &&
            return
        sleep 0.025
    done
    echo "demo: nbfec $1 did not start" >&2
    return 1
}

heading "$("$nbfec" --version)"
cat <<'PICTURE'

   nbfec send  ------->  nbfec link  - - - ->  nbfec recv
   200 Mbit/s            drops 20%             never replies

PICTURE

touch "$work/recv.json" "$work/link.json"
"$nbfec" recv --json --timeout 20s -o "$work/out" 127.0.0.1:0 >"$work/recv.json" &
receiver=$!
address=$(address_of recv)
"$nbfec" link --json --loss 20% --seed 1 127.0.0.1:0 "$address" >"$work/link.json" \
    2>"$work/link.log" &
link=$!
address=$(address_of link)

# The margin above 20% is for what a busy machine's own sockets drop.
status=0
"$nbfec" send --rate 200M --max-loss 25% -- "$file" "$address" 2>"$work/send.log" || status=$?
((status == 0)) || kill "$receiver"
wait "$receiver" || status=$?
kill "$link"
wait "$link"

heading 'Meanwhile, at the sender and the link'
grep -hv -e '^nbfec send: *[0-9]*% ' -e ' so far ' "$work/send.log" "$work/link.log"
((status == 0)) || exit "$status"

heading 'Checked with sha256sum'
sent=$(sha256sum <"$file")
received=$(sha256sum <"$work/out/${file##*/}")
printf 'sent      %s\nreceived  %s\n' "${sent%% *}" "${received%% *}"
if [[ $sent != "$received" ]]; then
    echo 'The digests differ.'
    exit 1
fi
echo 'The digests match.'
