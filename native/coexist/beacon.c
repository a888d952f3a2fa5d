// beacon.node: a library of its own, through which copies of the package find the first one's core.
//
// They look for `sigaction_attach_v1` among the process's global symbols. A library is global as a
// whole, and the addon must not be: older addons would bind to its N-API entry in place of theirs.
#include <stdatomic.h>

typedef void* (*Attach)(void* env, void* info);

static _Atomic(Attach) core;

__attribute__((visibility("default"))) void sigaction_aim_beacon(Attach attach) {
  atomic_store(&core, attach);
}

__attribute__((visibility("default"))) void* sigaction_attach_v1(void* env, void* info) {
  return atomic_load(&core)(env, info);
}
