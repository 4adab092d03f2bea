# Bash completion for fieldmaster(1). It works with or without the bash-completion package.

_fieldmaster_options() {
    local realtime='--priority --cpu --lock-memory'
    case $1 in
    demo) echo '--duration --json' ;;
    check) echo '--json --signals' ;;
    doctor) echo "--duration --json $realtime" ;;
    run) echo "--duration --set --capture --json --interval --wait-for-interfaces $realtime" ;;
    watch | force | capture) echo '--duration' ;;
    status) echo '--json' ;;
    record) echo '--interval --duration' ;;
    modbus) echo '--listen --allow-write --duration --wait-for-interfaces' ;;
    backup) echo '--eds --parameters --force --duration' ;;
    sim) echo '--duration --set --json --interval' ;;
    scan) echo '--plant --active --duration --json' ;;
    get | set | compare | restore) echo '--eds --duration --json' ;;
    eds) echo '--encoding --write --json' ;;
    decode) echo '--json --findings --summary' ;;
    dn311) echo --memory --modbus --allow-write --store --host-timeout --duration --model --network \
        --wait-for-interfaces ;;
    esac
}

_fieldmaster_takes_value() {
    case $1 in
    --duration | --interval | --priority | --cpu | --set | --model | --network) ;;
    --listen | --modbus | --host-timeout | --parameters | --encoding) ;;
    --capture | --eds | --memory | --store | --signals) ;;
    *) return 1 ;;
    esac
}

# Offers the words on standard input that begin with $1. They come from files, so they are quoted
# and never expanded.
_fieldmaster_offer() {
    local word
    while IFS= read -r word; do
        [[ $word != "$1"* ]] || COMPREPLY+=("$(printf %q "$word")")
    done
}

_fieldmaster_offer_words() {
    local prefix=$1
    shift
    _fieldmaster_offer "$prefix" < <(printf '%s\n' "$@")
}

# $2 is -f for files or -d for folders.
_fieldmaster_offer_paths() {
    compopt -o filenames 2>/dev/null
    mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$2" -- "$1")
}

# Prints the names of the sections of kind $2 in the plant file $1, each followed by $3.
_fieldmaster_sections() {
    [[ -f $1 && -r $1 ]] || return 0
    sed -nE "s/^[[:space:]]*\[[[:space:]]*($2)[[:space:]]+([^][:space:]]+).*/\2${3-}/Ip" -- "$1"
}

# Completes an operand that names a network or device. The arguments after $2 are those before it.
_fieldmaster_target() {
    local verb=$1 word=$2 types=(devicenet flnet mechatrolink pnoz)
    shift 2
    if (($# == 0)); then
        _fieldmaster_offer_words "$word" "${types[@]}"
        _fieldmaster_offer_paths "$word" -f
    elif (($# > 1)); then
        [[ $verb == @(scan|get|set) ]] || _fieldmaster_offer_paths "$word" -f
    elif [[ " ${types[*]} " == *" $1 "* ]]; then
        local interfaces=(/sys/class/net/*)
        _fieldmaster_offer_words "$word" sim "${interfaces[@]##*/}"
    elif [[ $verb == scan ]]; then
        _fieldmaster_offer "$word" < <(_fieldmaster_sections "$1" network)
    else
        _fieldmaster_offer "$word" < <(_fieldmaster_sections "$1" device)
    fi
}

_fieldmaster() {
    local verbs=(demo check doctor run watch status force capture record modbus sim scan get set
        backup compare restore eds decode dn311)
    local verb=${COMP_WORDS[1]} word=${COMP_WORDS[COMP_CWORD]} before=${COMP_WORDS[COMP_CWORD - 1]}
    local operands=() options i
    COMPREPLY=()
    if ((COMP_CWORD == 1)); then
        _fieldmaster_offer_words "$word" "${verbs[@]}" help --help --version
        return
    fi

    # Bash makes a word of each "=", so NAME=VALUE arrives as three.
    for ((i = 2; i < COMP_CWORD; i++)); do
        if [[ ${COMP_WORDS[i]} == = ]] ||
            { _fieldmaster_takes_value "${COMP_WORDS[i]}" && [[ ${COMP_WORDS[i + 1]} != = ]]; }; then
            ((i += 1))
        elif [[ ${COMP_WORDS[i]} != -* ]]; then
            operands+=("${COMP_WORDS[i]}")
        fi
    done

    if [[ $before == --set ]]; then
        compopt -o nospace 2>/dev/null
        _fieldmaster_offer "$word" < <(_fieldmaster_sections "${operands[0]-}" 'device|signal' =)
    elif [[ $before == --network ]]; then
        _fieldmaster_offer "$word" < <(_fieldmaster_sections "${operands[0]-}" network)
    elif [[ $before == --model ]]; then
        _fieldmaster_offer_words "$word" dn311 dn311a
    elif [[ $before == --capture ]]; then
        _fieldmaster_offer_paths "$word" -d
    elif [[ $before == --eds || $before == --memory || $before == --store ||
        $before == --signals ]]; then
        _fieldmaster_offer_paths "$word" -f
    elif _fieldmaster_takes_value "$before" || [[ $before == = || $word == = ]]; then
        return
    elif [[ $verb == help ]]; then
        _fieldmaster_offer_words "$word" "${verbs[@]}"
    elif [[ $word != -* && $verb == @(scan|get|set|backup|compare|restore) ]]; then
        _fieldmaster_target "$verb" "$word" "${operands[@]}"
    elif [[ $word != -* && $verb != demo && ${#operands[@]} == 0 ]]; then
        _fieldmaster_offer_paths "$word" -f
    elif [[ $word != -* && $verb == record ]]; then
        _fieldmaster_offer "$word" < <(_fieldmaster_sections "${operands[0]}" signal)
    elif [[ $word != -* && $verb == force ]]; then
        compopt -o nospace 2>/dev/null
        _fieldmaster_offer "$word" < <(_fieldmaster_sections "${operands[0]}" 'device|signal' =)
    elif [[ $word != -* && $verb == capture ]]; then
        _fieldmaster_offer_paths "$word" -d
    else
        read -ra options < <(_fieldmaster_options "$verb")
        _fieldmaster_offer_words "$word" "${options[@]}" --help
    fi
}

complete -F _fieldmaster fieldmaster
