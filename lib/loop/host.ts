// What a loop takes from the addon. The files that `sigaction/optional` shares reach it only through here.
import { native } from '../core/binding';
import { pipeGuard } from '../core/coexist/broken-pipe';
import { shared } from '../core/coexist/copies';
import { atExit } from '../core/event-loop';
import { withRepair } from '../core/repair';
import type { Host } from './host-types';
import { toMainSettings } from './options/main';
import { toSettings } from './options/settings';
import { SignalCatcher } from './signal-catcher';
import { cancellableCalls } from './stuck/cancellable';
import { interactive } from './terminal/interactive';
import { isPromptCancellation } from './terminal/prompts';

export const host: Host = {
  atExit,
  pipeGuard,
  shared,
  withRepair,
  cancellableCalls,
  toSettings,
  toMainSettings,
  newCatcher: (settings) => new SignalCatcher(settings),
  interactive,
  isPromptCancellation,
  keepFailures: native.keepFailures.bind(native),
  takeBackFailures: native.takeBackFailures.bind(native),
};
