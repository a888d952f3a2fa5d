/** Marks an iterator whose `return` ends a `next` that is waiting. */
export const ENDS_AT_ONCE = Symbol.for('sigaction.endsAtOnce');
