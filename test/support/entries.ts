// The two loops: the addon's, and the one that `sigaction/optional` falls back on.
const node =
  (...flags: string[]) =>
  (file: string) => [process.execPath, ...flags, file];

/** No addon loads on Windows, and unlike `--no-addons` that brings no warning. */
const AS_WINDOWS =
  "data:text/javascript,Object.defineProperty(process, 'platform', { value: 'win32' })";

export const withAddon = node();
export const withNoAddon = node('--import', AS_WINDOWS);

/** For `describe.each`: a name, and a command for a child that requires `sigaction/optional`. */
export const BOTH_LOOPS = [
  ['the real loop', withAddon],
  ['the fallback', withNoAddon],
] as const;
