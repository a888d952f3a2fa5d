// Tells the core a loop's options.
import { native } from '../core/binding';
import { underTsxCommand } from '../core/coexist/tsx';
import { throwIfFailed } from '../core/errors';
import type { LoopSettings } from './options';

const toDelay = (ms = Infinity) => (ms === Infinity ? -1 : ms);

/** Before the loop subscribes. */
export function configure(id: number, settings: LoopSettings): void {
  const { forceOnRepeat, graceMs, notice, inherit } = settings;
  const listeners = underTsxCommand ? 'now' : settings.listeners;
  const errno = native.configureLoop(
    id,
    listeners !== 'now',
    forceOnRepeat === true,
    settings.exitBySignal,
    toDelay(settings.deadlineMs),
    notice === undefined || notice.endsWith('\n') ? (notice ?? '') : `${notice}\n`,
  );
  throwIfFailed(errno, 'pthread_create');

  const forcing = typeof forceOnRepeat === 'boolean' ? 0n : forceOnRepeat;
  const [cancels, lingers] = [graceMs !== undefined, settings.lingerMs !== undefined];
  if (forcing === 0n && !cancels && !lingers && listeners !== 'never' && !inherit) return;
  throwIfFailed(
    native.configureStages(
      id,
      forcing,
      cancels,
      toDelay(graceMs),
      listeners === 'never',
      inherit,
      lingers,
    ),
    'pthread_create',
  );
}
