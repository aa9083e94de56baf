#!/usr/bin/env bash
# Sends a study through a real Slurm, with the commands of docs/cluster.md, and
# checks that the result has the bytes of one plain run.
#
#   sudo scripts/test-slurm.sh PATH-TO-DITHER
#
# It needs root, and Debian's slurm-wlm, munge and iproute2. The daemons get their
# own configuration, key, process table and network, which has only a loopback.
# So they touch no Slurm that the machine may have, and cannot outlive the script.
set -euo pipefail

fail() {
	echo "test-slurm: $*" >&2
	exit 1
}

# await WHAT COMMAND… repeats a command until it succeeds, for about two minutes.
await() {
	local what=$1
	shift
	for _ in $(seq 600); do
		"$@" && return
		sleep 0.2
	done
	fail "gave up waiting for $what"
}

configure() {
	cat >"$SLURM_CONF" <<-EOF
		ClusterName=dither
		SlurmctldHost=localhost(127.0.0.1)
		SlurmUser=root
		AuthType=auth/munge
		AuthInfo=socket=$work/munge.socket
		StateSaveLocation=$work/state
		SlurmdSpoolDir=$work/spool
		SlurmctldPidFile=$work/slurmctld.pid
		SlurmdPidFile=$work/slurmd.pid
		SlurmctldLogFile=$work/slurmctld.log
		SlurmdLogFile=$work/slurmd.log
		JobCompType=jobcomp/filetxt
		JobCompLoc=$work/jobs.log
		ProctrackType=proctrack/linuxproc
		TaskPlugin=task/none
		MpiDefault=none
		MailProg=/bin/true
		SelectType=select/cons_tres
		SelectTypeParameters=CR_CPU
		SchedulerParameters=batch_sched_delay=0,sched_interval=1
		SlurmdParameters=config_overrides
		NodeName=localhost NodeAddr=127.0.0.1 CPUs=4
		PartitionName=test Nodes=localhost Default=YES State=UP
	EOF
	mkdir "$work/state" "$work/spool"
}

start_slurm() {
	hostname localhost
	ip link set lo up
	# The resolver finds no IPv4 address on a machine whose only one is 127.0.0.1.
	ip address add 127.0.0.2/8 dev lo

	mungekey --create --keyfile="$work/munge.key"
	munged --key-file="$work/munge.key" --socket="$work/munge.socket" --seed-file="$work/munge.seed" \
		--pid-file="$work/munged.pid" --log-file="$work/munged.log"
	slurmctld
	slurmd
	await "the node" node_is_idle
}

stop_slurm() {
	local status=$?
	scontrol shutdown || true
	if ((status == 0)); then
		rm -rf "$work"
	else
		echo "test-slurm: the logs are in $work" >&2
	fi
}

node_is_idle() { [[ $(sinfo --noheader --format=%T 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }

# submit runs the first console block under the manual's heading "Slurm", which sets $array.
submit() {
	eval "$(awk '/^## Slurm/ { section = 1 } block && /^```/ { exit } block; section && /^```console/ { block = 1 }' "$manual")"
}

check() {
	dither new yaz | sed 's/^replications = .*/replications = 20000/' >study.toml
	dither run study.toml --out one-run

	echo "First the last task is cancelled, so the merge must not run."
	submit
	# shellcheck disable=SC2154 # submit sets it
	scancel "${array}_7"
	await "the first array" queue_is_empty
	[[ ! -e results ]] || fail "the merge ran although a task was cancelled"

	echo "Then the same commands finish the study."
	submit
	await "the second array and the merge" queue_is_empty
	diff -r one-run results || fail "the merged result differs from one run"
	echo "ok: $(grep -c JobState=COMPLETED "$work/jobs.log") jobs on $(sinfo --version) gave the bytes of one run"
}

[[ $# == 1 && -x $1 ]] || fail "usage: $0 PATH-TO-DITHER"
[[ $EUID == 0 ]] || fail "Slurm's daemons need root"
for program in slurmctld slurmd sbatch munged ip unshare; do
	command -v "$program" >/dev/null || fail "$program is missing: install slurm-wlm, munge and iproute2"
done
if [[ -z ${DITHER_SLURM_ISOLATED:-} ]]; then
	DITHER_SLURM_ISOLATED=1 exec unshare --net --uts --pid --fork --mount-proc --kill-child "$BASH" "$0" "$@"
fi

manual=$(realpath "$(dirname "$0")/../docs/cluster.md")
work=$(mktemp -d)
chmod 755 "$work" # munge demands that its socket can be reached
mkdir "$work/bin"
cp "$1" "$work/bin/dither"
export PATH=$work/bin:$PATH SLURM_CONF=$work/slurm.conf
cd "$work"

configure
trap stop_slurm EXIT
trap 'exit 1' INT TERM
start_slurm
check
