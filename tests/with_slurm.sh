#!/usr/bin/env bash
# Runs a command beside a Slurm of two nodes on this machine, started for it and ended with it.
#
#     apt-get install slurm-wlm munge iproute2
#     sudo tests/with_slurm.sh .venv/bin/pytest tests/pipeline/test_slurm.py
#
# Everything lives in namespaces of its own. The only network there is loopback, the machine's
# /etc/slurm and munge key stay as they are, and no daemon can outlive the command.
set -euo pipefail

if [ -z "${AEMCORE_TEST_SLURM:-}" ]; then
    AEMCORE_TEST_SLURM=1 exec unshare --net --uts --mount --pid --fork --kill-child --mount-proc \
        "$BASH" "$0" "$@"
fi

hostname localhost
ip link set lo up
# Slurm resolves no address at all on a host that has none but 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
for folder in /etc/slurm /etc/munge /run /var/lib/munge /var/log/munge /var/lib/slurm; do
    mount -t tmpfs -o mode=755 tmpfs "$folder"
done
mkdir /run/munge /var/lib/slurm/{controller,first,second}

cat >/etc/slurm/slurm.conf <<CONFIG
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
StateSaveLocation=/var/lib/slurm/controller
SlurmdSpoolDir=/var/lib/slurm/%n
SlurmdPidFile=/run/%n.pid
SlurmctldLogFile=/var/lib/slurm/controller.log
SlurmdLogFile=/var/lib/slurm/%n.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory,CR_LLN
SchedulerParameters=batch_sched_delay=0
# Without slurmdbd, a finished job's state can be read only while the controller remembers it.
MinJobAge=43200
NodeName=DEFAULT CPUs=$(nproc) RealMemory=8000
NodeName=first NodeHostname=localhost NodeAddr=127.0.0.1 Port=6821
NodeName=second NodeHostname=localhost NodeAddr=127.0.0.1 Port=6822
PartitionName=test Nodes=first,second Default=YES MaxTime=INFINITE State=UP
CONFIG

mungekey --create --keyfile /etc/munge/munge.key
munged --force
slurmctld
slurmd -N first
slurmd -N second
for _ in $(seq 30); do
    [ "$(sinfo --noheader --format %t)" = idle ] && break
    sleep 1
done
[ "$(sinfo --noheader --format %t)" = idle ] || { tail /var/lib/slurm/*.log >&2; exit 1; }

status=0
"$@" || status=$?
scontrol shutdown
exit $status
