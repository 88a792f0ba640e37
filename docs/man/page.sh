#!/bin/sh
# page.sh NBFEC COMMAND DESCRIPTIONS: prints a command's man page, from its help and its description.
set -eu
help=$("$1" "$2" --help)
printf '%s\n' "$help" | awk -v name="$2" -v descriptions="$3" '
    function roff(text) {
        gsub(/\\/, "\\\\e", text); gsub(/-/, "\\\\-", text); gsub(/\047/, "\\\\(aq", text)
        return "\\&" text
    }
    NR == 1 { usage = substr($0, length("Usage: nbfec " name) + 2) }
    NR == 2 {
        sub(/\.$/, "")
        printf ".TH NBFEC\\-%s 1 \"\" nbfec\n.nh\n.ad l\n", toupper(name)
        printf ".SH NAME\nnbfec\\-%s \\- %s\n", name, tolower(substr($0, 1, 1)) substr($0, 2)
        printf ".SH SYNOPSIS\n.B nbfec %s\n%s\n.SH DESCRIPTION\n", name, roff(usage)
        while ((getline line <descriptions) > 0)
            if (line ~ /^\.\\" /) ours = line == ".\\\" " name; else if (ours) print line
        print ".SH OPTIONS"
    }
    /^Example/ { example = 1; print ".SH EXAMPLE" }
    /^  / && example { printf ".EX\n%s\n.EE\n", roff(substr($0, 3)) }
    /^  / && !example {
        match($0, /^  [^ ]+( [^ ]+)?  +/)
        term = substr($0, 3, RLENGTH - 2); sub(/ +$/, "", term)
        printf ".TP\n.B %s\n%s\n", roff(term), roff(substr($0, RLENGTH + 1))
    }
    END { print ".SH SEE ALSO\n.BR nbfec (1),\nfor addresses, units, exit statuses and the manual." }'
