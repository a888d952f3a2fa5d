// When a copy of the package from before `latch` was loaded first, its core serves this one too.
// Programs written for that release work as they did, with these in place of what it lacks.
import type { Additions } from '../binding';

function unused(): never {
  throw new Error('An older core has no such call');
}

export const fallbacks: Additions = {
  latch: new ArrayBuffer(4),
  interruptByEmit: unused,
  closingKills: () => false,
  writeNotice: unused,
  answerStop: () => true,
  configureStages: unused,
  stopLoop: unused,
  isCancelled: unused,
  isProtected: unused,
  queueBehind: unused,
  requestChores: unused,
  listenersDue: () => 0n,
  screenWatchers: () => undefined,
  openHold: unused,
  closeHold: unused,
  nextChangedLoop: () => 0,
  beginClosing: () => undefined,
};
