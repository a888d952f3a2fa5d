// The types of `sigaction/optional`, which are the package's own. Its code is optional/entry.ts.
export { AtomicLoop, Checkpoint, critical } from './index';
export type { CheckpointOutput } from './index';

/** True if the addon has loaded. If not, no signal is caught, and the job dies as in plain Node. */
export declare const isProtected: boolean;
