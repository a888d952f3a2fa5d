// What is said of an `onEnd` that an exit does not wait for. `sigaction/optional` says the same.

export const ON_END_IS_ASYNC =
  'sigaction: onEnd has returned a promise, and the exit does not wait for it. ' +
  'To save at an exit or a crash, use synchronous code, such as Checkpoint.\n';

export const ON_END_IS_STUCK =
  'sigaction: onEnd has not finished, and never will: the event loop has run empty.\n';
