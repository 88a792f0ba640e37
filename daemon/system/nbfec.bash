# Bash completion for nbfec. It reads the command's own help, so it knows every option.
# shellcheck shell=bash

_nbfec() {
    local program=${1/#\~\//$HOME/} word=$2 previous=$3 help words
    if ((COMP_CWORD == 1)) || [[ ${COMP_WORDS[1]} == help ]]; then
        words="--help --version $("$program" --help 2>/dev/null | awk '/^  [a-z]/ { print $1 }')"
    else
        help=$("$program" "${COMP_WORDS[1]}" --help 2>/dev/null)
        # Bash splits --option=value in three.
        [[ $word != = ]] || word=''
        [[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}
        case $previous in
        --interface | --listen-interface) words=$(command ls /sys/class/net) ;;
        --profile) words='fountain paper' ;;
        --trace-values | --return-trace-values) words='1=lost 0=lost sequence' ;;
        --bits) words='best random repeated' ;;
        *)
            # Where there are no words, bash offers files.
            [[ $word == -* ]] || return 0
            words="--help $(awk '/^  -/ { print $1 }' <<<"$help")"
            ;;
        esac
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _nbfec nbfec
