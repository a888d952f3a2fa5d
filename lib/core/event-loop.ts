// What happens on the event loop: dispatching, emitting to listeners, and tidying up.
import { setInterval } from '../base/clock';
import { runAtExit } from '../base/exit';
import { isNode, process } from '../base/runtime';
import { native } from './binding';
import { pipeGuard } from './coexist/broken-pipe';
import {
  emitToListeners,
  isMain,
  trackListeners,
  trackUsersProcess,
  updateStandIns,
} from './coexist/listeners';
import { dispatchSignals } from './dispatch';
import { eventLoop as state, onMaintenanceDone } from './keep-alive';
import { sayIfOutputIsLost } from './lost-output';

const FALLBACK_POLL_MS = 10;

/** What to run when this thread exits, the latest first. */
export const { atExit } = state;

function onWakeUp(needsMaintenance = true): void {
  state.drained = false;
  dispatchSignals();
  if (!needsMaintenance) return;
  if (isMain) pipeGuard.start();
  for (const callback of state.atMaintenance) callback();
  emitToListeners();
  updateStandIns();
  native.sweep();
  onMaintenanceDone();
}

// Our pipe keeps nothing alive, so an event loop that has nothing else to do would end without
// reading it.
function onBeforeExit(): void {
  onWakeUp();
  state.drained = true;
}

function onExit(status: number): void {
  runAtExit(atExit);
  if (state.drained) {
    dispatchSignals();
    emitToListeners();
  }
  if (isMain) sayIfOutputIsLost();
  // Some programs emit 'exit' themselves, and go on.
  if (isMain && (process as { _exiting?: boolean })._exiting !== false)
    native.processIsExiting(Number(process.exitCode ?? status));
}

if (!state.started) {
  state.started = true;
  if (!isNode || !native.watchEventLoop(onWakeUp)) {
    state.fallback = setInterval(() => {
      if (native.takeWakeUp()) onWakeUp();
    }, FALLBACK_POLL_MS).unref();
  }
  if (isMain) trackListeners();
  process.on('worker', (worker) => {
    worker.once('online', () => {
      native.threadStarted();
    });
  });
  process.prependListener('beforeExit', onBeforeExit);
  process.prependListener('exit', onExit);
}
if (isMain) trackUsersProcess();
