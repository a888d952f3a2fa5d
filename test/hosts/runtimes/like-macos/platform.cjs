// Makes `process.platform` say 'darwin' to the package, its examples and its tests. Node itself and
// the tools in node_modules choose binaries by it, so they still hear the truth. So does the queue
// worker's lock, which on macOS is a flag of open(2) that Linux lacks.
const { platform } = process;

function fileOfCaller(getter) {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, { prepareStackTrace: (_, frames) => frames, stackTraceLimit: 1 });
  const trace = {};
  Error.captureStackTrace(trace, getter);
  const file = trace.stack[0]?.getFileName() ?? '';
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return file;
}

Object.defineProperty(process, 'platform', {
  get: function get() {
    const isOthers =
      /^node:|\/node_modules\/(?!sigaction\/)|\/(scripts\/fetch|examples\/lock)\.mjs$/;
    return isOthers.test(fileOfCaller(get)) ? platform : 'darwin';
  },
});
