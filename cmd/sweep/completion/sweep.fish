# Completion of sweep in fish.
function __sweep_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -l program (string replace -r '^~/' "$HOME/" -- $words[1])
    command -q -- $program; or return
    set -e words[1]
    set -l reply ($program complete -- $words "$current" 2>/dev/null)
    set -l flag (string match -r -- '^-[^=]*=' "$current")
    set -l value (string replace -r -- '^-[^=]*=' '' "$current")
    set -l kind "$reply[1]"
    set -e reply[1]
    if test "$kind" != words
        # Fish completes paths for a command that it does not know.
        set reply (complete -C "__sweep_no_command $value")
    end
    switch $kind
        case directories
            set reply (string match -- '*/' $reply)
        case grids
            set reply (string match -er -- '(?:/|\.toml)$' $reply)
    end
    string join \n -- "$flag"$reply
end
complete -c sweep -f -a '(__sweep_complete)'
