#!/bin/sh
# Searches random networks for one in which mindelay is worse than a static routing.
# Usage: [SEEDS=2000] [FIRST_SEED=N] [JOBS=N] harm.sh BUILD_FOLDER
# The build folder needs `make check TESTS=`. Without FIRST_SEED the seeds are fresh. It prints each
# lost seed with its network file, and the exit status is 1 if a target is missed.
set -eu

harm=${1:?Usage: $0 BUILD_FOLDER}/tests/sim/harm
[ -x "$harm" ] || { echo "$0: cannot find $harm" >&2 && exit 2; }
count=${SEEDS:-2000}
first=${FIRST_SEED:-$(date +%s)}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
trap 'exit 1' HUP INT TERM

# A few networks take most of the time, so the jobs share the seeds in small batches.
# shellcheck disable=SC2016 # for the inner shell
awk -v first="$first" -v count="$count" 'BEGIN {
	for (i = 0; i < count; i += 10) printf "%.0f %d\n", first + i, count - i < 10 ? count - i : 10
}' | xargs -n 2 -P "${JOBS:-$(nproc)}" sh -c '"$1" "$3" "$4" >"$2/$3" || true' sh "$harm" "$work"

cat "$work"/* | awk -v first="$first" -v count="$count" '
	$3 == "networks" { ran += $2; lost += $7; doubled += $9; sum += $2 * log($22); next }
	{ print }
	END {
		printf "# %d networks from seed %s: %d lost (%.1f%%, target under 1%%), ", ran, first,
			lost, 100 * lost / count
		printf "%d by a factor of two (target 0)\n", doubled
		if (ran > 0)
			printf "# Time, over that of the better static routing: %.2f\n", exp(sum / ran)
		if (ran < count)
			printf "# %d networks did not run to their end\n", count - ran
		exit !(ran == count && lost < 0.01 * count && doubled == 0)
	}'
