/**
 * Gives a function whose promise resolves at its `count`th call. Steps await it to be sure that all
 * their lanes have begun: on a slow machine, `each` lets the event loop turn between two of them.
 */
exports.barrier = (count) => {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return () => {
    if (--count === 0) open();
    return opened;
  };
};
