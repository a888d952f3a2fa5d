// `stopOn`. Loops that share a signal share one listener, since Node warns of an eleventh.
const followers = new WeakMap<AbortSignal, { stops: Set<() => void>; onAbort: () => void }>();

/** Calls `stop` when the signal aborts. Returns the way to undo that. */
export function follow(signal: AbortSignal, stop: () => void): () => void {
  let entry = followers.get(signal);
  if (entry === undefined) {
    const stops = new Set<() => void>();
    const onAbort = () => {
      for (const each of stops) each();
    };
    entry = { stops, onAbort };
    followers.set(signal, entry);
    signal.addEventListener('abort', onAbort);
  }
  const { stops, onAbort } = entry;
  stops.add(stop);
  return () => {
    if (!stops.delete(stop) || stops.size > 0) return;
    followers.delete(signal);
    signal.removeEventListener('abort', onAbort);
  };
}
