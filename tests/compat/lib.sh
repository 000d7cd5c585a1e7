# shellcheck shell=sh
# A test here is a namespace test that also has the programs of an earlier release, in $RELEASE.
# $RELEASE_VERSION is its version.

# shellcheck source=tests/netns/lib.sh
. "${0%/*}/../netns/lib.sh"
# shellcheck source=tests/netns/daemon.sh
. "$TOP/tests/netns/daemon.sh"

# release_start ROUTER...: as daemon_start.
release_start() {
	_path=$PATH
	PATH=$RELEASE:$PATH
	daemon_start "$@"
	PATH=$_path
	for _name; do
		check "$_name runs the release" \
			cmp "/proc/$(daemon_pid "$_name")/exe" "$RELEASE/mindelayd"
	done
}

# understands ROUTER...: none has had a packet that it could not read.
understands() {
	for _name; do
		shows "$_name" status '.rejected | .malformed + .version + .authentication == 0' ||
			return 1
	done
}
