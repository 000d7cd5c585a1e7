#!/bin/sh
# Measures mindelay in the lab with default settings, and prints each figure beside its target.
# Usage: targets.sh [NAME...]
#
# A plain name runs on three-paths. NAME-10x has ten times its bandwidths and loads. NAME-mesh runs
# on `mesh`, at the same share of the most that network could carry.
# The exit status is 1 if a target is missed.
set -eu

# shellcheck source=bench/lab-lib.sh
. "$(dirname "$0")/lab-lib.sh"

cases=$(choose 'udp ipv6 priority return carrier silent loops gateways potential dual quadratic
	shortest cubic bbr cubic-delay bbr-delay crowd single mixed hidden full overload
	udp-10x cubic-10x bbr-10x single-10x hidden-10x full-10x overload-10x
	udp-mesh cubic-mesh bbr-mesh single-mesh hidden-mesh full-mesh overload-mesh' "$@")

# figure TEXT FILTER OPERATOR TARGET [UNIT]: of the last result.
figure() {
	judge "$case" "$1" "$(jq "$2" "$work/result")" "$3" "$4" "${5:-}"
}

# run OPTION...
run() {
	lab_run "$network" --bandwidth-scale "$factor" "$@" >"$work/result"
}

# scale_for MBIT: the --scale that loads this network as that many Mbit/s load three-paths.
scale_for() {
	calc "$1 / 35 * $factor * $(limit "$network")"
}

udp() {
	run --scale "$(scale_for 28)" --duration 12s "$@"
	figure "80% of the limit: loss" '100 * .loss' '<' 0.5 %
	figure "mean delay" .mean_delay_ms '<' 5 ms
	figure "flows that change path in a second" '100 * .path_changes_per_s' '<' 1 %
}

falling_load() {
	run --duration 11s --warm-up 10s --at '5s demand a b 2mbit'
	figure "on the direct link, 5 s after load falls" \
		'[.links[] | select(.from == "a") | .load_bps - .control_bps] | 100 * .[0] / add' '>' 90 %
}

# failure down|silent TARGET_MS OPTION...
failure() {
	kind=$1 target=$2
	shift 2
	lab_up three-paths "$@"
	: >"$work/times"
	for _ in 1 2 3; do
		interruption a b "$kind" 3s >>"$work/times"
		lab_do link a b up
		back=$(seconds_until 10 takes_direct_link)
		[ "$back" != null ] || break
	done
	lab_down
	judge "$case" "the longest of 3 interruptions" \
		"$(jq -s 'if all then max else null end' "$work/times")" '<' "$target" ms
	judge "$case" "back on the link after" "$back" '<' 10 s
}

loops() {
	# Every 400 ms a link fails for 1.5 s, so three or four are out at a time.
	set --
	step=0
	for _ in 1 2 3 4 5; do
		for link in 'r1 r5' 'r3 r4' 'r7 r8' 'r1 r2' 'r3 r7' 'r5 r6' 'r2 r3' 'r8 r1' 'r4 r5'; do
			[ $((step % 2)) = 0 ] && kind=down || kind=silent
			set -- "$@" --at "$((400 * step))ms link $link $kind" \
				--at "$((400 * step + 1500))ms link $link up"
			step=$((step + 1))
		done
	done
	lab_run ring --duration 20s --demand 'r1 r5 16mbit' --demand 'r3 r7 14mbit ipv6' \
		--demand 'r6 r2 4mbit ipv6' --demand 'r8 r4 4mbit' "$@" >"$work/result"
	figure "expired TTLs on a flapping ring" .ttl_expired '==' 0
}

gateways() {
	lab_run two-gateways >"$work/result"
	figure "28 Mbit/s by gateways of 20 and 15: loss" '100 * .loss' '<' 0.5 %
}

algorithm() {
	run --duration 12s --warm-up 4s --set "algorithm $1"
	figure "80% of the limit: loss" '100 * .loss' '<' 2 %
	figure "expired TTLs" .ttl_expired '==' 0
}

shortest() {
	direct='[.links[] | select(.from == "a") | .load_bps - .control_bps] | 100 * .[0] / add'
	run --duration 6s --warm-up 4s --set 'algorithm shortest'
	figure "on the direct link" "$direct" '>' 99.9 %
	run --duration 6s --warm-up 4s --set 'algorithm potential' --set 'alpha 0'
	figure "the same under potential with alpha 0" "$direct" '>' 99.9 %
}

# tcp CONGESTION. A fixed split by capacity sets the aim where three-paths' own do not carry over.
tcp() {
	congestion=$1
	goodput=$((30 * factor)) fairness=0.85
	if [ "$network" = mesh ]; then
		set -- --demand "d f tcp flows 24 congestion $1" --demand "b h tcp flows 24 congestion $1"
	else
		set -- --demand "a b tcp flows 24 congestion $1"
	fi
	if [ "$network" != three-paths ]; then
		run --duration 16s --warm-up 4s --daemon static "$@"
		fairness=$(jq '[.demands[].jain_index] | min' "$work/result")
		[ "$network" != mesh ] || goodput=$(jq '0.9 * .goodput_bps / 1e6' "$work/result")
	fi
	run --duration 16s --warm-up 4s "$@"
	figure "24 flows of $congestion: goodput" '.goodput_bps / 1e6' '>=' "$goodput" Mbit/s
	figure "Jain's index" '[.demands[].jain_index] | min' '>=' "$fairness"
	figure "reordered" '100 * .reordered' '<' 0.1 %
	figure "flows that change path in a second" '100 * .path_changes_per_s' '<' 1 %
}

tcp_with_delay() {
	network=$work/delayed.net
	cat >"$network" <<-EOF
		link a b bandwidth 20mbit delay 10ms
		link a c bandwidth 10mbit delay 10ms
		link c b bandwidth 10mbit delay 10ms
		link a d bandwidth 5mbit delay 13ms
		link d e bandwidth 5mbit delay 14ms
		link e b bandwidth 5mbit delay 13ms
	EOF
	tcp "$1"
}

# Four flows over 20, 10 and 5 Mbit/s can reach no more than 0.94.
crowd() {
	for flows in 4:0.9 8:0.95 60:0.95 240:0.95; do
		# A demand has at most 128 flows.
		half="a b tcp flows $((${flows%:*} / 2)) congestion cubic"
		run --duration 20s --warm-up 5s --demand "$half" --demand "$half"
		figure "${flows%:*} flows: goodput, of the capacity" \
			'100 * .goodput_bps / (35e6 * 1448 / 1514)' '>=' 97 %
		figure "Jain's index" .jain_index '>=' "${flows#*:}"
	done
}

single() {
	for congestion in cubic bbr; do
		set -- --duration 8s --warm-up 2s --demand "$pair tcp congestion $congestion"
		run "$@" --set 'algorithm shortest'
		alone=$(jq .goodput_bps "$work/result")
		run "$@"
		figure "one flow of $congestion, against shortest" "100 * .goodput_bps / $alone" '>=' 95 %
	done
}

# TCP beside UDP on the same links, against the split by capacity.
mixed() {
	for tcp in '16mbit transfers' 'tcp flows 8'; do
		set -- --duration 20s --warm-up 5s --demand 'a b 8mbit' --demand "a b $tcp"
		run "$@" --fixed-split 0
		mv "$work/result" "$work/fixed"
		run "$@"
		for routing in fixed result; do
			jq -r '"UDP loses \(100 * .demands[0].loss)% at \(.demands[0].mean_delay_ms) ms; TCP: "
				+ if .mean_finish_ms then "\(.mean_finish_ms) ms" else "\(.goodput_bps) bit/s" end' \
				"$work/$routing"
		done
		figure "beside $tcp: UDP's added loss" \
			"100 * (.demands[0].loss - $(jq '.demands[0].loss' "$work/fixed"))" '<' 2 points
		figure "its delay, over the fixed split's" \
			".demands[0].mean_delay_ms / $(jq '.demands[0].mean_delay_ms' "$work/fixed")" '<=' 1.25
		time='(.mean_finish_ms // 1 / .goodput_bps)'
		figure "TCP's time, over the fixed split's" "$time / $(jq "$time" "$work/fixed")" '<=' 1.25
	done
}

# hidden_load TEXT SCALE
hidden_load() {
	lab_load --scale "$2" --duration 16s --warm-up 10s >"$work/result"
	figure "$1: loss" '100 * .loss' '<' 1 %
	figure "mean delay" .mean_delay_ms '<' 20 ms
}

hidden() {
	# shellcheck disable=SC2086 # two words
	set -- $weak_link
	index="[.links[] | [.from, .to]] | index([[\"$1\", \"$2\"]])"
	scale=$(scale_for 26)
	lab_up "$network" --hidden --bandwidth-scale "$factor"
	hidden_load "74% of the limit" "$scale"
	before=$(jq ".links[$index].load_bps" "$work/result")
	bandwidth=$(jq ".links[$index].bandwidth_bps" "$work/result")

	"$sim" print "$network" |
		sed "s/^\(link $1 $2 bandwidth\) [^ ]*/\1 $((bandwidth * 2 / 5 / factor))bit/" \
			>"$work/weak.net"
	lab_do link "$1" "$2" bandwidth "$((bandwidth * 2 / 5))bit"
	hidden_load "the same with $1-$2 at 40%" "$(calc "17 / 23 * $factor * $(limit "$work/weak.net")")"

	lab_do link "$1" "$2" bandwidth "${bandwidth}bit"
	lab_load --scale "$scale" --duration 30s --trace --interval 2s >"$work/result"
	lab_down
	figure "$1-$2 regains 90% of its load after" \
		"($index) as \$i | [.trace[] | select(.load_bps[\$i] >= 0.9 * $before)][0].at_s" '<=' 30 s
}

full() {
	run --scale "$(scale_for 32)" --duration 12s
	figure "91% of the limit: loss" '100 * .loss' '<' 0.5 %
}

overload() {
	run --scale "$(scale_for 52.5)" --duration 60s
	figure "150% for a minute: neighbours lost" .neighbors_lost '==' 0
}

for case in $cases; do
	network=three-paths factor=1 pair='a b' weak_link='a b'
	case $case in
	*-10x) factor=10 ;;
	*-mesh) network=mesh pair='d f' weak_link='d e' ;;
	esac
	case $case in
	udp*) udp ;;
	ipv6) udp --ipv6 ;;
	priority) udp --priority ;;
	return) falling_load ;;
	carrier) failure down 50 ;;
	silent) failure silent 400 --set 'hello-interval 100ms' --set 'dead-interval 300ms' ;;
	potential | dual | quadratic) algorithm "$case" ;;
	*-delay) tcp_with_delay "${case%-*}" ;;
	cubic* | bbr*) tcp "${case%-*}" ;;
	*) "${case%-*}" ;;
	esac
done
all_met
