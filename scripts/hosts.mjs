// The hosts that get a prebuilt binary, by the names that lib/core/addon-file.ts looks for.

/** Each with its target in Zig's words. */
export const HOSTS = {
  'linux-x64-glibc': 'x86_64-linux-gnu.2.17',
  'linux-arm64-glibc': 'aarch64-linux-gnu.2.17',
  'linux-x64-musl': 'x86_64-linux-musl',
  'linux-arm64-musl': 'aarch64-linux-musl',
  'darwin-x64': 'x86_64-macos.11.0',
  'darwin-arm64': 'aarch64-macos.11.0',
};

/** What each host's folder holds. The warden is an executable; its name makes file tracers take it. */
export const BINARIES = ['sigaction.node', 'beacon.node', 'warden.node'];

export function thisHost() {
  const name = `${process.platform}-${process.arch}`;
  if (process.platform !== 'linux') return name;
  return `${name}-${process.report.getReport().header.glibcVersionRuntime ? 'glibc' : 'musl'}`;
}
