// Whether an error may still be on its way to the top when the event loop has run empty.
import { isNode, load } from '../../base/runtime';

/**
 * Returns a function that tells whether any promise made from now on is pending. An error that waits
 * for a `finally` leaves such a promise. So if there is none, the program has caught the error.
 */
export function watchPromises(): () => boolean {
  if (!isNode) return () => true;
  const watched = new WeakSet<object>();
  let pending = 0;
  load.v8().promiseHooks.createHook({
    init(promise) {
      watched.add(promise);
      pending++;
    },
    settled(promise) {
      if (watched.delete(promise)) pending--;
    },
  });
  return () => pending > 0;
}
