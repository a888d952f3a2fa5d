// Only a failing test waits this long, and it ends before the test's own time limit.
const LIMIT_MS = process.env.STRESS ? 600_000 : 60_000;

/** Polls for something that sends no message, such as a process's state, and returns its value. */
exports.eventually = async (condition, limitMs = LIMIT_MS) => {
  const giveUpAt = performance.now() + limitMs;
  for (let value; ; await new Promise((resolve) => setTimeout(resolve, 1))) {
    if ((value = condition())) return value;
    if (performance.now() > giveUpAt)
      throw new Error(`This was still false after ${limitMs} ms: ${condition}`);
  }
};
