#!/bin/sh
# Real TCP transfers in the lab: mindelay against the best fixed split, against `algorithm shortest`
# and against one link of the summed capacity.
# Usage: [SEEDS=3] [FIRST_SEED=1] [DURATION=20s] [JOBS=N] [BASELINES=FOLDER] [RESULTS=FOLDER] \
#	transfers.sh [--traces FOLDER] [ROW...] [-- OPTION...]
# `list` names the rows. Their networks are those of transfers-sim.sh, and each Mahimahi trace
# *.down in the FOLDER adds one. OPTIONs, such as --set 'eta 2', go to mindelay's runs alone.
# BASELINES keeps the other runs for the next time, and RESULTS keeps mindelay's.
#
# Every routing meets the same transfers. A ratio is the geometric mean over the seeds, and the best
# fixed split is the lean that is best over all of them. JOBS labs run at a time, by default three
# for two cores, which needs an idle machine. If runs were disturbed, lower it: they are not reused.
set -eu

# shellcheck source=bench/lab-lib.sh
. "$(dirname "$0")/lab-lib.sh"

seeds=$(seq "${FIRST_SEED:-1}" "$((${FIRST_SEED:-1} + ${SEEDS:-3} - 1))")
duration=${DURATION:-20s}
baselines=${BASELINES:-$work}
results=${RESULTS:-$work}
jobs=${JOBS:-$((3 * $(nproc) / 2))}
leans='0 0.5 1 2 4'
export MINDELAY_SIM="$sim" TRACES="${TRACES:-$(dirname "$0")/../examples}"

networks() {
	"$(dirname "$0")/transfers-sim.sh" "$@"
}

rows() {
	echo up-40 up-70 down-40 down-70 up-10 hidden-40 hidden-70 narrow-40 narrow-70
	echo jitter-40 jitter-70
	networks list | grep ^trace- || true
	echo mesh-70
}

# start RESULT OPTION...: a lab for the seed, in the background, unless a result with no warning is
# there already.
start() {
	echo "$1" >>"$work/$row.runs"
	[ ! -s "$1" ] || jq -e '.warnings != []' "$1" >/dev/null || return 0
	[ $((running + weight)) -le "$jobs" ] || finish
	running=$((running + weight))
	(
		result=$1
		shift
		lab_run "$@" --seed "$seed" --duration "$duration" --warm-up 2s >"$result.part" &&
			mv "$result.part" "$result"
	) &
}

# Also reports the rows that this completes.
finish() {
	wait
	for done_row in $started; do
		summarize "$done_row"
		report "$done_row"
	done
	running=0 started=
}

start_seed() {
	# A mesh carries over twice the packets across its links.
	case $row in mesh-*) weight=3 ;; *) weight=1 ;; esac
	net=$work/$row-$seed.net
	FIRST_SEED=$seed networks print "$row" >"$net"
	kept=$baselines/$row-$seed-$duration-$(cksum <"$net" | cut -d ' ' -f 1)

	rm -f "$results/$row-$seed.json"
	start "$results/$row-$seed.json" "$net" "$@"
	start "$kept-shortest.json" "$net" --set 'algorithm shortest'
	for lean in $leans; do
		start "$kept-lean-$lean.json" "$net" --fixed-split "$lean"
	done
	case $row in
	trace-* | mesh-*) ;;
	*)
		{ echo 'link a b bandwidth 35mbit delay 5ms' && grep ^demand "$net"; } >"$net.pooled"
		start "$kept-pooled.json" "$net.pooled" --daemon static
		;;
	esac
}

# The results of each seed stand in the order in which start_seed() asks for them.
summarize() {
	tr '\n' '\0' <"$work/$1.runs" | xargs -0 cat >"$work/all"
	jq -s --arg leans "$leans" --argjson seeds "${SEEDS:-3}" '
	def middle: map(log) | add / length | exp;
	def ratio(peer; figure): map((.own | figure) / (peer | figure)) | middle;
	($leans / " ") as $leans | ($leans | length) as $count | (length / $seeds) as $each
	| [range(0; length; $each) as $i | .[$i:$i + $each]
		| {own: .[0], shortest: .[1], fixed: .[2:2 + $count], pooled: .[2 + $count]}]
	| . as $runs
	| ([range($count)] | min_by(. as $i | $runs | map(.fixed[$i].mean_finish_ms) | middle)) as $best
	| {
		mean_ms: map(.own.mean_finish_ms) | middle,
		by_seed: map(.own.mean_finish_ms / .fixed[$best].mean_finish_ms),
		lean: $leans[$best],
		best_ms: map(.fixed[$best].mean_finish_ms) | middle,
		best: ratio(.fixed[$best]; .mean_finish_ms),
		best_p95: ratio(.fixed[$best]; .small_p95_finish_ms),
		capacity: ratio(.fixed[0]; .mean_finish_ms),
		shortest: ratio(.shortest; .mean_finish_ms),
		pooled: (if .[0].pooled then ratio(.pooled; .mean_finish_ms) else null end),
		reordered: (map(.own.reordered * 100) | add / length),
		unfinished: map(.own.unfinished_transfers) | add,
		disturbed: map(.own, .shortest, .fixed[], .pooled // empty | select(.warnings != [])) | length,
		cpu: map(.own.routers[].cpu * 100) | max
	}' "$work/all" >"$work/figures"
}

figure() {
	jq ".$1" "$work/figures"
}

report() {
	jq -r --arg row "$1" 'def short: if . then . * 100 | round / 100 else "-" end;
	"\($row): \(.mean_ms | round) ms, \(.unfinished) unfinished; the best fixed split leans"
	+ " \(.lean) and takes \(.best_ms | round) ms; by seed \(.by_seed | map(short) | join(" "))",
	"\($row): / split by capacity \(.capacity | short), / pooled link \(.pooled | short),"
	+ " p95 of the small / best split \(.best_p95 | short)"' "$work/figures"
	case $1 in
	*-10) ;;
	up-* | down-*)
		judge "$1" "mean / best fixed split" "$(figure best)" '<=' 0.65
		judge "$1" "p95 of the small / best fixed split" "$(figure best_p95)" '<=' 0.75
		;;
	*) judge "$1" "mean / best fixed split" "$(figure best)" '<=' 0.8 ;;
	esac
	judge "$1" "the worst seed / best fixed split" "$(figure 'by_seed | max')" '<=' 1
	judge "$1" "mean / shortest" "$(figure shortest)" '<=' 1.05
	judge "$1" "reordered" "$(figure reordered)" '<' 0.1 %
	judge "$1" "the busiest daemon's share of a core" "$(figure cpu)" '<' 3 %
	judge "$1" "runs that a busy machine disturbed" "$(figure disturbed)" '==' 0
}

if [ "${1-}" = --traces ]; then
	TRACES=${2-}
	[ -d "$TRACES" ] || { echo "$0: --traces: '$TRACES' is not a folder" >&2 && exit 2; }
	shift 2
fi
[ "${1-}" != list ] || { rows | xargs -n 1 && exit; }
wanted=
while [ $# -gt 0 ] && [ "$1" != -- ]; do
	wanted="$wanted $1"
	shift
done
[ $# -eq 0 ] || shift
# shellcheck disable=SC2086 # a row for each word
chosen=$(choose "$(rows)" $wanted)

mkdir -p "$baselines" "$results"
running=0 started=
for row in $chosen; do
	: >"$work/$row.runs"
	for seed in $seeds; do
		start_seed "$@"
	done
	started="$started $row"
done
finish
all_met
