// A Slurm cluster of two nodes on loopback, and the commands that ask it about jobs.
import { mkdirSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';

import { launch, outputOf, until } from './observe.mjs';

export const NODES = ['n1', 'n2'];
export const CONFIGURATION = '/run/slurm.conf';

// No authentication, since only this network namespace can reach it, and no cgroups.
const configuration = (plugins) => `
ClusterName=recipes
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
PluginDir=${plugins}
AuthType=auth/none
CredType=cred/none
AuthInfo=cred_expire=5
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
MinJobAge=0
StateSaveLocation=/run/slurm/state
SlurmdSpoolDir=/run/slurm/%n
SlurmctldPidFile=/run/slurm/controller.pid
SlurmdPidFile=/run/slurm/%n.pid
SlurmdLogFile=${resolve('%n-steps.log')}
${NODES.map((name, index) => `NodeName=${name} NodeHostname=localhost NodeAddr=127.0.0.1 Port=${7001 + index} CPUs=4`).join('\n')}
PartitionName=all Nodes=ALL Default=YES State=UP
`;

export async function startCluster() {
  outputOf('hostname', ['localhost']);
  outputOf('ip', ['link', 'set', 'lo', 'up']);
  // Slurm resolves no name on a machine whose only address is 127.0.0.1.
  outputOf('ip', ['address', 'add', '127.0.0.2/8', 'dev', 'lo']);
  mkdirSync('/run/slurm/state', { recursive: true });
  writeFileSync(CONFIGURATION, configuration(process.env.SLURM_PLUGINS));

  const stepDaemon = outputOf('sh', ['-c', 'command -v slurmstepd-wlm']);
  const daemons = [
    launch('controller.log', 'slurmctld-wlm', ['-D']),
    ...NODES.map((name) =>
      launch(`${name}.log`, 'slurmd-wlm', ['-D', '-N', name, '-d', stepDaemon]),
    ),
  ];
  await until(
    'two idle nodes',
    () => {
      for (const daemon of daemons) daemon.assertAlive();
      return idleNodes() === NODES.length;
    },
    { everyMs: 200 },
  );
}

function idleNodes() {
  try {
    return Number(
      outputOf('sinfo', ['--noheader', '--states=idle', '--responding', '--format=%D']),
    );
  } catch {
    return 0; // the controller does not answer yet
  }
}

export const scontrol = (...args) => outputOf('scontrol', args);

/** What Slurm knows of a job or an array's task: `JobState`, `Restarts`, `ExitCode` and so on. */
export function jobOf(id) {
  const fields = scontrol('--oneliner', 'show', 'job', id).matchAll(/(\w+)=(\S*)/g);
  return Object.fromEntries([...fields].map(([, name, value]) => [name, value]));
}

const FINAL = ['COMPLETED', 'FAILED', 'CANCELLED', 'TIMEOUT'];

/** Waits for the job to be in `state`, and returns its fields. It throws if it ends in another. */
export function reaches(id, state) {
  return until(
    `job ${id} to be ${state}`,
    () => {
      const job = jobOf(id);
      if (job.JobState === state) return job;
      if (FINAL.includes(job.JobState))
        throw new Error(`Job ${id} is ${job.JobState}, not ${state}`);
    },
    { seconds: 600, everyMs: 250 },
  );
}
