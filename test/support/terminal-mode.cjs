// Terminal modes as `stty -g` prints them: "500:5:bf:…" on Linux, and "gfmt1:cflag=4b00:…" on macOS.

// macOS sets this bit when a terminal leaves raw mode, and clears it at the next read.
const PENDIN = 0x20000000;

/** Each mode in the text, in a form that is equal for equal settings. */
exports.modesIn = (text) =>
  (text.match(/gfmt1(:\w+=\w+)+|\w+(:\w+){20,}/g) ?? []).map((mode) =>
    mode.replace(/(?<=:lflag=)\w+/, (flags) => (parseInt(flags, 16) & ~PENDIN).toString(16)),
  );
