type Formatter = (error: Error, frames: NodeJS.CallSite[]) => unknown;

/** Calls `capture` while stacks have one frame, which `format` describes, or else V8 itself. */
export function withOneFrame<T>(format: Formatter | undefined, capture: () => T): T {
  const { stackTraceLimit, prepareStackTrace } = Error as {
    stackTraceLimit: number;
    prepareStackTrace?: unknown;
  };
  // `Reflect.set`, since these may be frozen.
  Reflect.set(Error, 'stackTraceLimit', 1);
  Reflect.set(Error, 'prepareStackTrace', format);
  try {
    return capture();
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace);
  }
}
