// The Kubernetes recipe, as a static pod of a kubelet that runs alone. It runs inside the guest.
import assert from 'node:assert/strict';
import fs from 'node:fs';

import { launch, outputOf, show, textOf, until, versionOf } from '../schedulers/observe.mjs';
import { recipe } from '../schedulers/recipes.mjs';
import { assertCut, assertSaved, childHadItsTime, makeImage, MOUNTS, newJob } from './jobs.mjs';

const CONTAINERD = `version = 2
[plugins."io.containerd.grpc.v1.cri"]
sandbox_image = "pause:1"
`;

const KUBELET = {
  apiVersion: 'kubelet.config.k8s.io/v1beta1',
  kind: 'KubeletConfiguration',
  staticPodPath: '/pods',
  enableServer: false,
  authentication: { webhook: { enabled: false } },
  authorization: { mode: 'AlwaysAllow' },
  makeIPTablesUtilChains: false,
};

const eachMount = (describe) =>
  JSON.stringify(MOUNTS.map((path, at) => ({ name: `m${at}`, ...describe(path) })));

// The recipe ends in its container's fields.
const POD = `${recipe('Kubernetes', 'yaml')}      imagePullPolicy: Never
      volumeMounts: ${eachMount((mountPath) => ({ mountPath }))}
  volumes: ${eachMount((path) => ({ hostPath: { path } }))}
  hostNetwork: true
`;

function startKubelet() {
  fs.writeFileSync('/etc/containerd/config.toml', CONTAINERD);
  outputOf('systemctl', ['start', 'containerd', 'docker']);
  makeImage('pause:1', 'CMD ["/sleep", "1000000"]');
  makeImage('job:1', recipe('Docker', 'dockerfile'));
  outputOf('sh', ['-c', 'docker save pause:1 job:1 | ctr --namespace k8s.io images import -']);
  fs.mkdirSync('/pods');
  fs.writeFileSync('/kubelet.json', JSON.stringify(KUBELET));
  launch('/events', 'ctr', ['--namespace', 'k8s.io', 'events']);
  return launch('/kubelet.log', 'kubelet', ['--config=/kubelet.json']);
}

/** Starts the pod, deletes it once `started` has resolved, and returns its job's status. */
async function startAndDelete(name, started) {
  const statuses = () =>
    [...textOf('/events').matchAll(/tasks\/exit (.*)/g)].map(
      ([, json]) => JSON.parse(json).exit_status ?? 0,
    );
  const before = statuses().length;
  fs.writeFileSync('/pod.yaml', POD.replace('name: job', `name: ${name}`));
  fs.renameSync('/pod.yaml', '/pods/job.yaml');
  await started();
  fs.rmSync('/pods/job.yaml');
  // The job ends first, and the pod's pause container after it.
  await until('the pod to end', () => statuses().length >= before + 2, { seconds: 200 });
  return statuses()[before];
}

export async function check() {
  console.log(`${versionOf('kubelet')}, ${versionOf('containerd')}`);
  const kubelet = startKubelet();
  try {
    const slow = newJob('The job', { stepMs: 45_000, inChild: true });
    assert.equal(await startAndDelete('slow', () => slow.started(1, kubelet)), 143);
    assertSaved(slow);
    show('a step of 45 s and its child finished, and the job saved; 143');

    const hung = newJob('Docker', { stepMs: 1e9 });
    assert.equal(await startAndDelete('hung', () => hung.started(1, kubelet)), 143);
    assertCut(hung);
    show('the deadline ended a step that hung; 143');

    assert.ok(await childHadItsTime(true, (started) => startAndDelete('child', started)));
    show('with graceMs, a slow child had its time');
  } catch (error) {
    console.error(textOf('/kubelet.log').slice(-4000));
    throw error;
  }
}
