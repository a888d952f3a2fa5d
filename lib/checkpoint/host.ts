// What a checkpoint takes from the addon. Each entry has its own copy of this folder, and sets its host:
// addon.ts for the main one, and optional/checkpoint.ts for the fallback.
import type { Signals } from '../core/names';
import type { Unclosed } from './unclosed';

/** What one checkpoint holds while it is open: its clock, its signals and its lock. */
export interface Tenure {
  readonly isDue: boolean;
  lock(path: string): void;
  startTimer(): void;
  /** Calls `write` as a save: it resets `isDue`, even if it throws. */
  saving(write: () => void): void;
  release(): void;
}

interface Host {
  unclosed: Unclosed;
  begin(everyMs: number, signals: Signals): Tenure;
  /** False if someone else has the open file locked. The lock ends when the descriptor is closed. */
  lockOutput(descriptor: number): boolean;
  /** Gives an errno or 0, or a negative number if the ACL has set the file's mode too. */
  copyAcl(from: string, descriptor: number): number;
}

export let host: Host;

export function setHost(given: Host): void {
  host = given;
}
