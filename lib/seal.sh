#!/bin/sh
# seal.sh OUTPUT OBJCOPY COMPILER... OBJECT...
# Joins objects into one in which the private names are local, so that a static library offers only
# the public calls, as a shared one does.
set -eu
output=$1 objcopy=$2
shift 2
"$@" -r -nostdlib -o "$output"
"$objcopy" --wildcard --localize-symbol='nbf_*' "$output"
