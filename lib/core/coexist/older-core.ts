// When a copy of the package from before `openHold` was loaded first, its core serves this one too.
// Programs written for that release work as they did, with these in place of what it lacks.
import type { Additions } from '../binding';

/** The other additions serve new options, which are refused on such a core. */
export const fallbacks: Partial<Additions> = {
  awaitParentsEnd: () => false,
  setOwesOutput: () => undefined,
  onSignalMustWait: () => false,
  awaitExit: () => false,
  stderrIsTerminal: () => false,
  closingKills: () => false,
  answerStop: () => true,
  listenersDue: () => 0n,
  screenWatchers: () => undefined,
  nextChangedLoop: () => 0,
  beginClosing: () => undefined,
  closingLoopKills: () => false,
};
