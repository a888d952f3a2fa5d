/** Bun and Deno run the addon, but handle signals themselves and have little of libuv. */
export const isNode = !('bun' in process.versions || 'deno' in process.versions);
