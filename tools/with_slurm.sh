#!/usr/bin/env bash
# Run a command beside a one-node SLURM on loopback, and then stop that SLURM.
# Needs Debian's slurmctld, slurmd, slurm-client and munge, and root or sudo for one file:
# Snakemake's plugin drops SLURM_CONF, so the config has to be in SLURM's default place.
set -euo pipefail
PATH="$PATH:/usr/sbin"

conf=/etc/slurm/slurm.conf
mark="# Written by Candlewick's tools/with_slurm.sh, process"
refuse() {
  echo "with_slurm.sh: $*" >&2
  exit 1
}

for other in "${SLURM_CONF:-}" "$conf" /etc/slurm-llnl/slurm.conf /run/slurm/conf/slurm.conf; do
  [ -e "$other" ] || continue
  first=$(head -n 1 "$other")
  [[ $first == "$mark "* ]] || refuse "$other is not ours. Use a machine that has no SLURM set up."
  [ ! -d "/proc/${first##* }" ] || refuse "process ${first##* } is using $other. Wait for it."
done
for program in slurmctld slurmd sbatch munged; do
  command -v "$program" >/dev/null ||
    refuse "there is no $program. Install slurmctld, slurmd, slurm-client and munge."
done
as_root=$([ "$(id -u)" = 0 ] || echo sudo)

# The daemons listen at the address of the host's name. If that is not loopback, start again in a
# namespace where the host is called localhost. The machine's own name and files stay as they are.
if [[ $(getent ahostsv4 "$(hostname)") != 127.* ]]; then
  [ "$(hostname)" != localhost ] && $as_root unshare --uts true ||
    refuse "$(hostname) is not a loopback name. Add it to the 127.0.0.1 line of /etc/hosts."
  exec ${as_root:+sudo --preserve-env} unshare --uts sh -c 'hostname localhost && exec "$@"' sh \
    setpriv --reuid "$(id -u)" --regid "$(id -g)" --init-groups \
    env PATH="$PATH" HOME="$HOME" USER="$(id -un)" LOGNAME="$(id -un)" bash "$0" "$@"
fi
host=$(hostname -s)
unset SLURM_CONF

state=$(mktemp -d /tmp/candlewick-slurm.XXXXXX)
daemons=()
stop() {
  if [ -e "$state/ready" ]; then
    scancel --user "$(id -un)" || true
    for _ in {1..20}; do [ -n "$(squeue --noheader)" ] && sleep 0.5 || break; done
  fi
  for daemon in "${daemons[@]}"; do
    kill "$daemon" 2>/dev/null || true
    wait "$daemon" || true
  done
  $as_root rm -f "$conf"
  rm -rf "$state"
}
trap stop EXIT
trap 'exit 130' INT TERM HUP
start() {
  setsid "$@" >"$state/$1.log" 2>&1 &  # in its own session, so that Ctrl-C leaves it to `stop`
  daemons=("$!" "${daemons[@]}")
}

chmod 755 "$state"
mkdir "$state/controller" "$state/node"
$as_root mkdir -p "${conf%/*}"
$as_root tee "$conf" >/dev/null <<CONF
$mark $$
ClusterName=candlewick
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$state/munge.socket
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
MinJobAge=3600
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
# The node claims what the profile may ask for, whatever this machine has.
SlurmdParameters=config_overrides
NodeName=$host NodeAddr=127.0.0.1 CPUs=8 RealMemory=64000
PartitionName=main Nodes=ALL Default=YES
CONF

(umask 077 && head -c 128 /dev/urandom >"$state/munge.key")
start munged --foreground --socket="$state/munge.socket" --key-file="$state/munge.key" \
  --pid-file="$state/munge.pid" --seed-file="$state/munge.seed"
for _ in {1..50}; do [ -S "$state/munge.socket" ] && break || sleep 0.1; done
start slurmctld -D
start slurmd -D -N "$host"
deadline=$((SECONDS + 60))
until [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]; do
  ((SECONDS < deadline)) || refuse "SLURM did not start: $(tail -n 5 "$state"/*.log)"
  sleep 0.5
done
touch "$state/ready"

"$@"
