#!/bin/sh
# TCP in the simulator: the daemons against the best fixed split and against `algorithm shortest`.
# Usage: [SEEDS=10] [FIRST_SEED=1] [DURATION=30s] [TRACES=FOLDER] [BASELINES=FOLDER] \
#	transfers-sim.sh [ROW...] [-- OPTION...]
# A ROW may be a pattern, such as 'long-*'; `list` names them, and `print ROW` shows a network.
# Each Mahimahi trace *.down in TRACES (by default examples/) adds a row. OPTIONs, such as
# --set 'eta 2', go to the daemons' runs alone. BASELINES keeps the other runs for the next time;
# empty it when the simulator or `shortest` has changed.
#
# Every routing meets the same transfers. A ratio is the geometric mean over the seeds, and the best
# fixed split is the one of five leans that is best over all of them. A column that begins with a
# slash is such a ratio, of the mean time to finish or of goodput. P95 is of transfers under 100 kB,
# WORST is the worst seed of the column before, and WRITES/S counts one router's group writes.
set -eu

# shellcheck source=bench/sim-lib.sh
. "$(dirname "$0")/sim-lib.sh"

seeds=$(seq "${FIRST_SEED:-1}" "$((${FIRST_SEED:-1} + ${SEEDS:-10} - 1))")
duration=${DURATION:-30s}
baselines=${BASELINES:-$work}
traces=${TRACES:-$(dirname "$0")/../examples}

rows() {
	echo up-40 up-70 down-40 down-70 up-10 up-90 hidden-40 hidden-70 narrow-40 narrow-70
	echo jitter-40 jitter-70
	for trace in "$traces"/*.down; do
		[ ! -f "$trace" ] || echo "trace-$(basename "$trace" .down)"
	done
	echo spread-40 spread-70 mesh-40 mesh-70 random-50 random-100 long-4 long-8 long-24 long-60 long-240
}

refuse_row() {
	echo "$0: there is no row '$1'; 'list' names them" >&2
	exit 2
}

# paths DIRECT SECOND THIRD: three paths of 5, 10 and 15 ms, with these options for their links.
paths() {
	echo "link a b delay 5ms $1"
	printf "link %s delay 5ms $2\n" 'a c' 'c b'
	printf "link %s delay 5ms $3\n" 'a d' 'd e' 'e b'
}

# network ROW SEED. In `spread` the load goes to 100 routers behind the paths.
# The number in a row's name counts long flows, or else is a percentage: of the
# three paths' capacity, of the demands of `mesh`, or of what the fewest hops can carry.
network() {
	number=${1#*-}
	case $1 in
	up-* | down-* | long-* | spread-*) paths 'bandwidth 20mbit' 'bandwidth 10mbit' 'bandwidth 5mbit' ;;
	hidden-*) paths 'bandwidth 20mbit hidden' 'bandwidth 10mbit hidden' 'bandwidth 5mbit hidden' ;;
	narrow-*) paths 'bandwidth 5mbit' 'bandwidth 10mbit' 'bandwidth 20mbit' ;;
	jitter-*) paths 'bandwidth 20mbit jitter 15ms' 'bandwidth 10mbit' 'bandwidth 5mbit' ;;
	trace-*)
		# Each seed meets another stretch of the trace.
		file=$(realpath "$traces/$number.down")
		paths "trace \"$file\" return-bandwidth 10mbit trace-start $((($2 - 1) * 20))s" \
			'bandwidth 10mbit' 'bandwidth 5mbit'
		;;
	mesh-*) "$sim" print mesh | awk '$1 == "link" { print $0, "delay 5ms" }' ;;
	random-*)
		"$sim" print --seed "$2" \
			"waxman:12,links=22,bandwidth=20mbit,delay=5ms,traffic=transfers,load=$number%"
		;;
	*) refuse_row "$1" ;;
	esac
	case $1 in
	up-* | hidden-* | narrow-* | jitter-*) echo "demand a b $((350 * number))kbit transfers" ;;
	down-*) echo "demand a b $((350 * number))kbit transfers download" ;;
	spread-*)
		for i in $(seq 100); do
			echo "link b t$i bandwidth 1gbit"
			echo "demand a t$i $((3500 * number))bit transfers"
		done
		;;
	trace-*) echo "demand a b 12mbit transfers" ;;
	long-*) echo "demand a b tcp flows $number" ;;
	mesh-*)
		"$sim" print mesh --scale "${number}e-2" |
			awk '$1 == "demand" { print $1, $2, $3, $4, "transfers" }'
		;;
	esac
}

# simulate COMMAND NETWORK OPTION...
simulate() {
	"$sim" "$@" --seed "$seed" --duration "$duration" --measure-from 5s --no-optimum --json
}

# One link with the capacity of all three paths is the limit, where the row has such a thing.
measure_baselines() {
	simulate sweep "$work/net" --vary fixed-split=0,0.5,1,2,4
	simulate run "$work/net" --set 'algorithm shortest'
	case $row in
	up-* | down-* | hidden-* | narrow-* | long-*)
		{ echo 'link a b bandwidth 35mbit delay 5ms' && grep ^demand "$work/net"; } >"$work/pool"
		simulate run "$work/pool" --fixed-split 0
		;;
	*) echo null ;;
	esac
}

# Prints four values for each seed: the fixed splits, shortest, the pooled link and the daemons.
measure_row() {
	for seed in $seeds; do
		network "$row" "$seed" >"$work/net"
		kept=$baselines/$row-$seed-$duration-$(cksum <"$work/net" | cut -d ' ' -f 1).json
		if [ ! -f "$kept" ]; then
			measure_baselines >"$kept.$$"
			mv "$kept.$$" "$kept"
		fi
		cat "$kept"
		simulate run "$work/net" "$@"
	done
}

summarize() {
	jq -rs --arg row "$row" '
	def mean: add / length;
	def middle: map(log) | mean | exp;
	def fixed(digits): pow(10; digits) as $scale | (. * $scale | round) as $whole
		| "\($whole / $scale | floor).\($whole % $scale + $scale | tostring[1:])";
	def time: .mean_finish_ms // 1 / .goodput_bps;
	def ratios(peer; figure): map((.own | figure) / (peer | figure));
	[range(0; length; 4) as $i | .[$i:$i + 4]
		| {fixed: .[0].points, shortest: .[1], pooled: .[2], own: .[3]}]
	| . as $runs
	| ([range(.[0].fixed | length)] | min_by(. as $i | $runs | map(.fixed[$i] | time) | middle))
		as $best
	| map(.fixed |= .[$best])
	| [$row] + if .[0].own.goodput_bps then [
		(map(.own.goodput_bps / 1e6) | mean | fixed(1)),
		(ratios(.fixed; .goodput_bps) | middle | fixed(2)),
		(ratios(.pooled; .goodput_bps) | middle | fixed(2)),
		(map(.own.jain_index) | mean, min | fixed(3)),
		(map(.fixed.jain_index) | mean | fixed(3))
	] else [
		(map(.own | time) | middle | round),
		(ratios(.fixed; time) | middle, max | fixed(2)),
		(ratios(.fixed; .small_p95_finish_ms) | middle | fixed(2)),
		(ratios(.shortest; time) | middle, max | fixed(2)),
		if .[0].pooled then ratios(.pooled; time) | middle | fixed(2) else "-" end,
		.[0].fixed.value,
		(map(.own.unfinished_transfers) | add)
	] end + [
		(100 * (map(.own.reordered_packets) | add) / (map(.own.delivered_packets) | add)
			| fixed(3) + "%"),
		(map(.own | .group_writes / .duration_s / .routers) | mean | fixed(1)),
		(map(.own.loops) | add)
	] | join(" ")' "$work/runs"
}

print_line() {
	printf '%-26s' "$1"
	shift
	printf ' %10s' "$@"
	echo
}

print_heading() {
	case $row in
	long-*) titles='MBIT/S /FIXED /POOLED JAIN WORST FIXED-JAIN' ;;
	*) titles='MEAN-MS /FIXED WORST P95/FIXED /SHORTEST WORST /POOLED BEST-LEAN UNFINISHED' ;;
	esac
	# shellcheck disable=SC2086 # a title for each word
	[ "$titles" = "${printed-}" ] || print_line ROW $titles REORDERED WRITES/S LOOPS
	printed=$titles
}

case ${1-} in
list) rows | xargs -n 1 && exit ;;
print)
	network "${2-}" "${FIRST_SEED:-1}"
	exit
	;;
esac

chosen=
[ "${1:---}" != -- ] || set -- '*' "$@"
while [ $# -gt 0 ] && [ "$1" != -- ]; do
	before=$chosen
	for row in $(rows); do
		# shellcheck disable=SC2254 # a pattern on purpose
		case $row in $1) chosen="$chosen $row" ;; esac
	done
	[ "$chosen" != "$before" ] || refuse_row "$1"
	shift
done
[ $# -eq 0 ] || shift

mkdir -p "$baselines"
for row in $chosen; do
	print_heading
	measure_row "$@" >"$work/runs"
	figures=$(summarize)
	# shellcheck disable=SC2086 # a figure for each word
	print_line $figures
done
