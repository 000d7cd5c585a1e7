#!/bin/sh
# Uplinks behind NAT in the lab: mindelay, which is told no bandwidth, against the usual recipe,
# which draws each new connection by the true bandwidths and keeps it by a conntrack mark.
# Usage: [SEEDS=3] [FIRST_SEED=1] [DURATION=30s] uplinks.sh [NAME...]
# Both meet the same transfers, side by side. A ratio is the geometric mean over the seeds.
set -eu

# shellcheck source=bench/lab-lib.sh
. "$(dirname "$0")/lab-lib.sh"

seeds=$(seq "${FIRST_SEED:-1}" "$((${FIRST_SEED:-1} + ${SEEDS:-3} - 1))")
duration=${DURATION:-30s}
home=$(dirname "$0")/../examples/lab/uplinks.net
SERVER=10.0.2.2

use_recipe() {
	lab_do router home stop
	until lab_do status --json | jq -e '.routers[0].state == "stopped"' >/dev/null; do
		sleep 0.1
	done
	lab_do exec home sh -e <<-'EOF'
		sysctl -qw net.ipv4.ip_forward=1
		for n in 1 2; do
			ip route add default via 100.64.$n.1 table $n
			ip rule add fwmark $n table $n
		done
		nft 'table ip recipe { chain marks { type filter hook prerouting priority mangle;
			iifname host ct mark 0 ct mark set numgen random mod 28 map { 0-19 : 1, 20-27 : 2 }
			iifname host meta mark set ct mark; }; }'
	EOF
}

# downloads ROUTING RATE [FALLEN]: a result in $work. With FALLEN, the larger uplink falls to a third
# after both routings have carried traffic at its full rate.
downloads() (
	name=$name-$1-$seed
	lab_up "$home" --seed "$seed"
	[ "$1" = mindelay ] || use_recipe
	if [ $# = 3 ]; then
		lab_load home isp 16mbit transfers download --duration 5s --warm-up 0s >/dev/null
		lab_do link home isp number 1 bandwidth 6667kbit
	fi
	lab_load home isp "$2" transfers download --duration "$duration" --warm-up 2s \
		>"$work/$row-$1-$seed.json"
	lab_down
)

# compare TARGET RATE [FALLEN]
compare() {
	_target=$1
	shift
	for seed in $seeds; do
		downloads recipe "$@" &
		downloads mindelay "$@"
		wait $!
	done
	for _routing in mindelay recipe; do
		jq -rs --arg routing "$_routing" '"\($routing): mean times in ms "
			+ "\(map(.mean_finish_ms | round)), unfinished \(map(.unfinished_transfers))"' \
			"$work/$row-$_routing"-*.json
	done
	judge "$row" "time to finish, over the recipe's" "$(jq -s 'map(.mean_finish_ms | log)
		| (length / 2) as $n | ((.[:$n] | add) - (.[$n:] | add)) / $n | exp' \
		"$work/$row"-mindelay-*.json "$work/$row"-recipe-*.json)" '<=' "$_target"
	judge "$row" 'transfers that did not finish' \
		"$(jq -s 'map(.unfinished_transfers) | add' "$work/$row"-mindelay-*.json)" '<=' 0
}

row_web() {
	compare 0.8 16mbit
}

# The same part of what is left.
row_fallen() {
	compare 0.6 8400kbit fallen
}

# bytes_of ROUTER INTERFACE: prints those received, then those sent.
bytes_of() {
	lab_do exec "$1" cat /proc/net/dev | awk -v name="$2:" '$1 == name { print $2, $10 }'
}

# Four downloads that start together. A full frame of 1,514 bytes holds 1,448 of data.
row_long() {
	lab_up "$home"
	lab_do exec --host isp iperf3 -s -1 -D
	sleep 0.5
	_rate=$(download_bps -P 4 -t 10 -O 2)
	judge long 'four downloads, of the sum of the uplinks' \
		"$(calc "100 * $_rate * 1514 / 1448 / 28e6")" '>=' 95 %
	lab_down
}

# download_bps OPTION...: the rate of one download by iperf3.
download_bps() {
	lab_do exec --host home iperf3 -c $SERVER -R -C cubic -J "$@" |
		jq .end.sum_received.bits_per_second
}

# lone TEXT OPTIONS [DEMAND...]: downloads one at a time on idle lines of 100 and 20 Mbit/s, after
# the demands have run for 14 s. OPTIONS are the faster line's. The first 10 s of downloads are left
# out, and the next five are compared with three on the faster line alone.
lone() (
	_text=$1
	{
		echo "link home isp bandwidth 5mbit return-bandwidth 100mbit delay 10ms hidden $2"
		echo 'link home isp bandwidth 5mbit return-bandwidth 20mbit delay 10ms hidden'
		grep '^router' "$home"
		shift 2
		[ $# = 0 ] || printf 'demand %s\n' "$@"
	} >"$work/lone.net"
	lab_up "$work/lone.net"
	[ $# = 0 ] || lab_load --duration 14s --warm-up 0s >/dev/null
	lab_do exec --host isp timeout 60 iperf3 -s >/dev/null 2>&1 &
	sleep 0.5
	for _ in 1 2 3 4 5; do download_bps -t 2; done >/dev/null
	for _ in 1 2 3 4 5; do download_bps -t 1 -O 1; done >"$work/rates"
	lab_do exec home mindelayctl drain link2 >/dev/null
	for _ in 1 2 3; do download_bps -t 1 -O 1; done >>"$work/rates"
	jq -sc 'map(. / 1e6 | round) | {mindelay: .[:5], faster_line: .[5:]}' "$work/rates"
	judge lone "$_text" "$(jq -s '100 * (.[:5] | add / 5) / (.[5:] | add / 3)' "$work/rates")" \
		'>=' 85 %
	lab_down
)

row_lone() {
	lone 'of the faster line, after no traffic' ''
	lone 'after uploads beside a light download' '' 'home isp tcp flows 4' \
		'home isp tcp flows 2 limit 2mbit download'
	lone 'after flows that limit themselves' '' 'home isp tcp flows 3 limit 1mbit download' \
		'home isp tcp flows 4 limit 300kbit download start 5s'
	lone 'after light web traffic, with jitter' 'jitter 15ms' 'home isp 3mbit transfers download'
}

# The paths to the gateways are the narrow part, so that the daemons keep shifting traffic.
row_gateways() {
	{
		for _gateway in east west; do
			echo "link $_gateway isp bandwidth 10mbit delay 10ms hidden"
			echo "link site $_gateway bandwidth 6mbit delay 1ms"
			echo "link relay $_gateway bandwidth 4mbit delay 1ms"
			echo "router $_gateway config uplink to-isp"
			echo "router $_gateway config announce 0.0.0.0/0"
		done
		echo 'link site relay bandwidth 8mbit delay 1ms'
	} >"$work/gateways.net"
	lab_up "$work/gateways.net"
	lab_do exec --host isp socat TCP4-LISTEN:7,fork,backlog=128 PIPE &
	sleep 2
	: >"$work/said"
	for _talk in $(seq 100); do
		# shellcheck disable=SC2016 # for the shell on the host
		echo 'tail -s 1 -n +1 -f "$1" | timeout 90 socat -T 90 - TCP4:$2:7 &'
	done | { cat && echo wait; } >"$work/talks"
	lab_do exec --host site sh "$work/talks" "$work/said" $SERVER >"$work/heard" &
	sleep 2
	lab_load site isp 12mbit transfers download --duration "$duration" --warm-up 0s \
		>"$work/gateways.json"
	echo still there >>"$work/said"
	sleep 3
	judge gateways 'quiet connections that broke, of 100' \
		$((100 - $(wc -l <"$work/heard"))) '<=' 0
	judge gateways 'transfers that did not finish' \
		"$(jq .unfinished_transfers "$work/gateways.json")" '<=' 0
	jq -r '"mindelay: mean time \(.mean_finish_ms | round) ms"' "$work/gateways.json"
	lab_down
}

up_with_backup() {
	{ cat "$home" && echo 'router home config uplink link2 backup'; } >"$work/backup.net"
	lab_up "$work/backup.net"
}

# probe_kbps INTERFACE BEFORE: both directions together, with Ethernet's headers.
probe_kbps() {
	echo "$2 $(bytes_of home "$1")" | awk '{ print ($3 + $4 - $1 - $2) * 8 / 30 / 1000 }'
}

row_probes() {
	up_with_backup
	sleep 5
	_main=$(bytes_of home to-isp) _backup=$(bytes_of home link2)
	sleep 30
	judge probes 'on an idle uplink, in both families' "$(probe_kbps to-isp "$_main")" '<' 5 kbit/s
	judge probes 'on a backup' "$(probe_kbps link2 "$_backup")" '<' 0.5 kbit/s
	lab_down
}

row_failure() {
	up_with_backup
	for _try in 1 2 3; do
		sleep "0.$((_try * 3))"
		lab_do link home isp number 1 silent
		seconds_until 10 lab_do exec --host home ping -c 1 -W 0.1 $SERVER
		lab_do link home isp number 1 up
		sleep $((1 + (1 << _try)))
	done >"$work/failures"
	judge failure 'until the backup works, at worst of three' \
		"$(jq -s 'if any(. == null) then null else max end' "$work/failures")" '<=' 2 s
	lab_down
}

rows=$(choose 'web fallen long lone gateways probes failure' "$@")
for row in $rows; do
	"row_$row"
done
all_met
