#compdef sweep
# Completion of sweep in zsh. Evaluate it after compinit, or save it as _sweep in a folder of $fpath.
_sweep() {
    local program=${(Q)words[1]/#\~\//$HOME/}
    local -a lines=("${(@f)$("$program" complete -- "${(@Q)words[2,CURRENT-1]}" "$PREFIX" 2>/dev/null)}")
    [[ $PREFIX == -*=* ]] && compset -P 1 '*='
    case $lines[1] in
    files) _files ;;
    directories) _files -/ ;;
    grids) _files -g '*.toml(-.)' ;;
    words)
        local -a described=("${(@)lines[2,-1]/$'\t'/:}")
        _describe sweep described
        ;;
    esac
}
if [[ $funcstack[1] == _sweep ]]; then _sweep "$@"; else compdef _sweep sweep; fi
