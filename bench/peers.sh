#!/bin/sh
# Runs mindelay, babeld, BIRD and FRR through the same lab networks, with equal timers, and prints
# one table of medians. The ratio is mindelay's figure over the best peer's. The peer "static" is a
# fixed split by capacity; it has no daemon, so it is only in the rows about carrying load.
# Usage: [ROUNDS=3] [SEED=1] [PEERS='static babeld bird frr'] peers.sh [ROW...]
# The exit status is 1 if a target is missed.
set -eu

# shellcheck source=bench/lab-lib.sh
. "$(dirname "$0")/lab-lib.sh"

rows=$(choose 'carried carried-mesh step carrier silent lossy flapping idle 10000 100000 balance control' "$@")
rounds=${ROUNDS:-3}
seed=${SEED:-1}
daemons="mindelay ${PEERS-static babeld bird frr}"
# How long a daemon may take over a table of prefixes.
patience=20

# --- Measurements. Each is for $daemon, and prints lines of "FIGURE VALUE"; null is never.

up() {
	lab_up "$@" --daemon "$daemon"
}

repeat() {
	for _ in $(seq "$rounds"); do
		"$@"
	done
}

# carries PERCENT: of the limit, with under 1% loss. If so, notes how much that was: a busy machine
# sends less than it is asked to.
carries() {
	lab_load --scale "$(calc "$1 / 100 * $most")" --duration 5s --warm-up 2500ms |
		jq -e "select(.loss < 0.01) | if .warnings == [] then $1
			else [$1, (100 * .offered_bps / $most_bps | floor)] | min end" >>"$work/carried"
}

# Halves the range until it is 1% wide. Later rounds first test the last answer, and widen it.
search_carried() {
	echo 0 >"$work/carried"
	while [ "$low" -gt 4 ] && ! carries "$low"; do
		high=$low low=$((low - 4))
	done
	while [ "$high" -lt 100 ] && carries "$high"; do
		low=$high high=$((high + 4 < 100 ? high + 4 : 100))
	done
	while [ $((high - low)) -gt 1 ]; do
		middle=$(((low + high) / 2))
		if carries "$middle"; then low=$middle; else high=$middle; fi
	done
	echo "carried $(jq -s max "$work/carried")"
}

carried() {
	most=$(limit "$1") low=4 high=100
	most_bps=$("$sim" solve "$1" --json | jq ".offered_bps * $most")
	up "$1"
	repeat search_carried
}

step_once() {
	lab_do load a b 2mbit --duration 3s >/dev/null
	lab_load --duration 5s --trace --interval 100ms | jq -r '
		([.trace[] | select(.loss > 0.01)][-1].at_s // 0) as $last
		| "step \(if $last > 4.5 then null else $last end)"'
}

step() {
	up three-paths
	repeat step_once
}

# failure down|silent PAUSE
# In a new lab each time: a daemon that is slow to return to the link would have nothing to lose.
failure() {
	up three-paths --set 'hello-interval 50ms' --set 'dead-interval 150ms'
	# Until OSPF may issue its advert again.
	sleep 6
	if [ "$(seconds_until 30 takes_direct_link)" = null ]; then
		echo "warning: $daemon does not use the direct link, so its failure is not timed" >&2
	else
		echo "interruption $(interruption a b "$1" 9s "$2")"
	fi
	lab_down
}

# A daemon may act only on the tick of a timer, as BIRD does each second. So each failure comes at
# another phase of that second: a random one within its own part of it, the same for all daemons.
failures() {
	pauses=$(awk -v seed="$seed" -v rounds="$rounds" 'BEGIN {
		srand(seed)
		for (i = 0; i < rounds; i++)
			printf "%.3f\n", (i + rand()) / rounds
	}')
	for pause in $pauses; do
		failure "$1" "$pause"
	done
}

# faulty DEFECT...: of a direct link that has a clean detour of two hops. The loss is over 30 s from
# the start of the defect, so it counts both the time to leave the link and each return to it.
faulty() {
	printf 'link %s bandwidth 20mbit\n' 'a b' 'a c' 'c b' >"$work/$name.net"
	[ "$daemon" = babeld ] && kind=babeld-wireless || kind=$daemon
	lab_up "$work/$name.net" --daemon "$kind"
	if [ "$(seconds_until 30 takes_direct_link)" = null ]; then
		echo "warning: $daemon does not use the direct link, so its loss is not counted" >&2
	else
		lab_load a b 2mbit --duration 31s --warm-up 1s | jq -r '"loss \(100 * .loss)"' &
		sleep 1.5
		lab_do link a b "$@" >/dev/null
		wait $!
	fi
	lab_down
}

idle_once() {
	start=$(now)
	before=$(lab_do status --json | jq '[.routers[].cpu_s] | add')
	sleep 4
	lab_do status --json | jq -r --argjson time "$(calc "$(now) - $start")" ".routers |
		\"cpu \(100 * (([.[].cpu_s] | add) - $before) / length / \$time)\",
		\"pss \([.[].pss_bytes] | add / length / 1e6)\""
}

idle() {
	up three-paths --set 'hello-interval 100ms' --set 'dead-interval 300ms'
	repeat idle_once
}

# prefixes_print COUNT 4|6
prefixes_print() {
	awk -v count="$1" -v version="$2" 'BEGIN {
		for (i = 0; i < count; i++)
			if (version == 4)
				printf "100.%d.%d.%d/28\n", 64 + int(i / 4096), int(i / 16) % 256, i % 16 * 16
			else
				printf "2001:db8:8000:%x::/64\n", i
	}'
}

# announce ROUTER: the prefixes on standard input, in the way that suits the daemon best. BIRD
# loses adverts, and takes ten times as long, if it learns them from the kernel one by one.
announce() {
	case $daemon in
	mindelay)
		sed 's/^/announce /' |
			lab_do exec "$1" sh -c 'cat >>/run/mindelay/mindelayd.conf && mindelayctl reload'
		;;
	bird)
		{ echo 'protocol static { ipv4;' && sed 's/.*/route & blackhole;/' && echo '}'; } |
			lab_do exec "$1" sh -c 'cd /run/mindelay && cat >>bird.conf &&
				birdc -s bird.ctl configure'
		;;
	*) sed 's/.*/route add & dev host proto static/' | lab_do exec "$1" ip -batch - ;;
	esac >/dev/null
}

# fib_size ROUTER 4|6
fib_size() {
	# shellcheck disable=SC2016 # awk's fields
	if [ "$2" = 4 ]; then
		lab_do exec "$1" awk '/Prefixes:/ { print $2; exit }' /proc/net/fib_triestat
	else
		echo $((0x$(lab_do exec "$1" awk '{ print $4 }' /proc/net/rt6_stats)))
	fi
}

fib_holds() {
	[ "$(fib_size "$1" "$2")" -ge "$3" ]
}

# spread COUNT 4|6 ORIGIN FAR: prints the seconds until FAR has the prefixes given to ORIGIN.
spread() {
	prefixes_print "$1" "$2" >"$work/$name.prefixes"
	size=$(($(fib_size "$4" "$2") + $1))
	announce "$3" <"$work/$name.prefixes" &
	seconds_until "$patience" fib_holds "$4" "$2" "$size"
	wait $!
}

# The best time counts. BIRD's socket overflows in some runs, and it then stalls for many seconds.
prefixes() {
	printf 'link %s bandwidth 1gbit\n' 'a b' 'b c' >"$work/line.net"
	: >"$work/times"
	for _ in $(seq "$rounds"); do
		up "$work/line.net"
		spread "$1" 4 a c >>"$work/times"
		lab_do status --json | jq -r '"pss \([.routers[].pss_bytes] | max / 1e6)"'
		[ "$daemon" != mindelay ] || for router in a b c; do
			lab_do exec "$router" mindelayctl --json show status
		done | jq -rs '"lost \(map(.neighbors_lost) | add)"'
		lab_down
	done
	echo "time $(jq -s 'map(numbers) | min' "$work/times")"
}

# balance_once LABEL FAMILY
balance_once() {
	lab_load a b 28mbit "$2" --duration 6s | jq -r --arg name "$1" '"loss-\($name) \(100 * .loss)",
		"delay-\($name) \(.mean_delay_ms)", "cpu-\($name) \(100 * ([.routers[].cpu] | max))"'
}

balance() {
	up three-paths
	repeat balance_once one ipv4
	for version in 4 6; do
		[ "$(spread 20000 "$version" b a)" = null ] || repeat balance_once "$version" "ipv$version"
	done
}

control_once() {
	lab_load --duration 5s --warm-up 2s |
		jq -r '"control \([.links[] | 100 * .control_bps / .bandwidth_bps] | max)"'
}

control() {
	up mesh
	repeat control_once
}

# --- The table

# measure DAEMON COMMAND...
measure() (
	daemon=$1 name=$name-$1
	shift
	"$@" >"$work/$daemon.figures"
	[ ! -e "$work/$name.up" ] || lab_down
)

in_turn() {
	for daemon in $entrants; do
		measure "$daemon" "$@"
	done
}

# For light work, which the daemons then do under the same noise.
together() {
	jobs=
	for daemon in $entrants; do
		measure "$daemon" "$@" &
		jobs="$jobs $!"
	done
	for job in $jobs; do
		wait "$job"
	done
}

# figure DAEMON NAME: its median, or "-" if it was not measured.
figure() {
	sed -n "s/^$2 //p" "$work/$1.figures" 2>/dev/null | median
}

# row TITLE FIGURE min|max TARGET_TEXT CONDITION: in jq, on `.`, $best and $bird.
row() {
	for daemon in $daemons; do
		echo "{\"$daemon\": $(figure "$daemon" "$2")}"
	done | jq -rs --arg title "$1" --arg target "$4" "
		def show: if . == null then \"never\" elif type == \"string\" then .
			elif . >= 100 then round else . * 100 | round / 100 end;
		add | (del(.mindelay) | [.[] | numbers] | $3) as \$best
		| ((.bird | numbers) // infinite) as \$bird
		| [\$title, (.[] | show), (.mindelay | (numbers | select(\$best > 0) / \$best | show) // \"-\"),
		   \$target, (.mindelay | if type == \"number\" and ($5) then \"met\" else \"MISSED\" end)]
		| @tsv" | print_row | tee -a "$work/table"
}

print_row() {
	awk -F '\t' '{
		printf "%-44s", $1
		for (i = 2; i <= NF - 2; i++)
			printf " %8s", $i
		printf "  %-19s %s\n", $(NF - 1), $NF
	}'
}

# shellcheck disable=SC2016 # the conditions are jq's
run_row() {
	unbeaten='. <= ($best // infinite)'
	case $1 in
	carried* | step) entrants=$daemons ;;
	lossy | flapping) entrants=$(echo "$daemons" | sed -E 's/ (static|bird|frr)//g') ;;
	*) entrants=$(echo "$daemons" | sed 's/ static//') ;;
	esac
	case $1 in
	carried*)
		[ "$1" = carried ] && network=three-paths least=98 || network=mesh least=93
		in_turn carried "$network"
		row "Load carried, $network (% of the limit)" carried max ">= $least" ". >= $least"
		;;
	step)
		in_turn step
		row "Loss stops after a step in load (s)" step min '< 1' '. < 1'
		;;
	carrier)
		together failures down
		row "Interruption, carrier lost (ms)" interruption min '<= best peer' "$unbeaten"
		;;
	silent)
		together failures silent
		row "Interruption, silent failure (ms)" interruption min '<= best peer' "$unbeaten"
		;;
	lossy)
		together repeat faulty loss 30% one-way
		row "Lost, a link drops 30% one way (%)" loss min '<= best peer' "$unbeaten"
		;;
	flapping)
		together repeat faulty flap 1500ms every 3s
		row "Lost, a link is silent 1.5 s of 3 s (%)" loss min '<= best peer' "$unbeaten"
		;;
	idle)
		together idle
		row "Idle CPU (% of a core)" cpu min '<= best peer' "$unbeaten"
		row "Memory, 5 routers (MB)" pss min '<= BIRD' '. <= $bird'
		;;
	10000)
		in_turn prefixes 10000
		row "10,000 prefixes, two hops (s, best)" time min '< BIRD' '. < $bird'
		row "  memory (MB)" pss min '<= BIRD / 2' '. <= $bird / 2'
		;;
	100000)
		in_turn prefixes 100000
		row "100,000 prefixes (s, best, up to $patience)" time min '< 5' '. < 5'
		row "  memory (MB)" pss min '< 30' '. < 30'
		row "  neighbours lost" lost min 0 '. == 0'
		;;
	balance)
		# The peers do not balance, so mindelay is held against itself with one prefix.
		measure mindelay balance
		loss=$(figure mindelay loss-one) delay=$(figure mindelay delay-one)
		row "Balancing, one prefix: loss (%)" loss-one min '< 0.5' '. < 0.5'
		row "  delay (ms)" delay-one min '< 5' '. < 5'
		for version in 4 6; do
			row "Balancing, 20,000 IPv$version prefixes: loss (%)" "loss-$version" min \
				'< one prefix + 0.1' ". < $loss + 0.1"
			row "  delay (ms)" "delay-$version" min '< one prefix + 1' ". < $delay + 1"
			row "  CPU (% of a core)" "cpu-$version" min '< 5' '. < 5'
		done
		;;
	control)
		in_turn control
		row "Control traffic under load (% of a link)" control min '< 1' '. < 1'
		;;
	esac
}

echo "Seed $seed, $rounds rounds"
# shellcheck disable=SC2086 # one column each
{ printf '%s\t' measure $daemons ratio target && echo; } | print_row
for wanted in $rows; do
	rm -f "$work"/*.figures
	run_row "$wanted"
done
! grep -q MISSED "$work/table"
