#pragma once

#include "state/state.h"

namespace sig {

// The right to touch `state`. No handler takes it, and it does not nest.
//
// Taking the lock delivers every signal that has arrived. Leaving the lock delivers whatever the
// holder unblocked, and publishes the handler's routes. So a signal comes wholly before a change or
// wholly after it.
class Lock {
 public:
  // A caller that only reads has nothing to settle, unless taking the lock has changed something.
  enum class For { Change, Reading };

  explicit Lock(For purpose = For::Change);
  ~Lock();
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;

 private:
  bool settles_;
};

// With the lock held: does now what leaving the lock would do, for a holder who needs the outcome.
void settle();

}  // namespace sig
