# shellcheck shell=bash
# Completion for the four programs of mindelay. Commands, options and examples are read from each
# program's --help, so that they are always those of the installed release.

# _mindelay_offer COMPGEN_OPTION...: adds what fits the word being typed.
_mindelay_offer() {
	mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$@" -- "$cur")
}

_mindelay_offer_files() {
	compopt -o filenames 2>/dev/null
	_mindelay_offer -f
}

# The name that the help gives to the value of an option; nothing if it takes none.
_mindelay_value_of() {
	[[ $1 =~ ^-[a-z-]+$ ]] || return 0
	sed -nE "s/^ +(-[a-z], )?$1(, --[a-z-]+)? ([A-Z][^ ]*).*/\3/p" <<<"$help"
}

_mindelay_offer_value() {
	case $prev:$1 in
	--daemon:*) _mindelay_offer -W 'mindelay babeld babeld-wireless bird frr static' ;;
	*:FILE* | *:SOCKET | *:DIR | *:FOLDER) _mindelay_offer_files ;;
	esac
}

_mindelay_offer_argument() {
	case $program:${operands[*]} in
	mindelayd:*) ;;
	*:) _mindelay_offer -W "$(sed -nE 's/^  ([a-z]+) .*/\1/p' <<<"$help" | sort -u)" ;;
	mindelayctl:show) _mindelay_offer -W "$(sed -nE 's/^  show ([a-z]+) .*/\1/p' <<<"$help")" ;;
	mindelayctl:drain | mindelayctl:undrain) _mindelay_offer -W "$(ls /sys/class/net)" ;;
	mindelayctl:keygen) _mindelay_offer_files ;;
	mindelay-lab:link\ *\ *)
		((${#operands[@]} > 3)) || _mindelay_offer -W 'down up silent bandwidth delay loss jitter flap mtu policer'
		;;
	mindelay-lab:router\ *)
		((${#operands[@]} > 2)) || _mindelay_offer -W 'down up stop kill start restart pause resume'
		;;
	mindelay-*:*)
		if ((${#operands[@]} == 1)) && [[ $help == *Examples:* ]]; then
			_mindelay_offer -W "$(sed -n 's/^ *Examples://p' <<<"$help")"
			_mindelay_offer_files
		fi
		;;
	esac
}

_mindelay() {
	local program=${1##*/} cur=$2 prev=$3 help value i
	local -a operands=()

	COMPREPLY=()
	help=$("$1" --help 2>/dev/null)
	for ((i = 1; i < COMP_CWORD; i++)); do
		if [[ ${COMP_WORDS[i]} == -* ]]; then
			[[ -z $(_mindelay_value_of "${COMP_WORDS[i]}") ]] || ((i++))
			continue
		fi
		operands+=("${COMP_WORDS[i]}")
		if [[ $program == mindelay-* ]] && ((${#operands[@]} == 1)); then
			help=$("$1" "${operands[0]}" --help 2>/dev/null)
		fi
	done

	value=$(_mindelay_value_of "$prev")
	if [[ -n $value ]]; then
		_mindelay_offer_value "$value"
	elif [[ $cur == -* ]]; then
		_mindelay_offer -W "$(grep -oE -- '--[a-z][a-z0-9-]*' <<<"$help" | sort -u)"
	else
		_mindelay_offer_argument
	fi
}

complete -F _mindelay mindelayd mindelayctl mindelay-sim mindelay-lab
