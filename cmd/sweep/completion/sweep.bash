# Completion of sweep in bash 4 or later.
_sweep() {
    local words=() reply word previous i current=$2
    # Bash splits words at = and :, as in --nats=nats://head:4222.
    for ((i = 1; i <= COMP_CWORD; i++)); do
        word=${COMP_WORDS[i]} previous=${COMP_WORDS[i - 1]}
        if ((i == COMP_CWORD)) && [[ $word != [=:] ]]; then word=$current; fi
        if ((i > 1)) && [[ $word == [=:] || $previous == [=:] ]]; then
            words[${#words[@]} - 1]+=$word
        else
            words+=("$word")
        fi
    done
    COMPREPLY=()
    mapfile -t reply < <("${1/#\~\//$HOME/}" complete -- "${words[@]}" 2>/dev/null)
    case ${reply[0]-} in
    files) compopt -o default ;;
    directories) compopt -o dirnames ;;
    grids)
        compopt -o filenames -o plusdirs
        mapfile -t COMPREPLY < <(compgen -f -X '!*.toml' -- "$current")
        ;;
    words) for word in "${reply[@]:1}"; do COMPREPLY+=("${word%%$'\t'*}"); done ;;
    esac
}
complete -F _sweep sweep
