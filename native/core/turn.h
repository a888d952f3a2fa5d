#pragma once

namespace sig {

// The right to touch `state`, for ordinary code; a handler never waits for it (handler.cc).
//
// Taking it delivers every signal that has arrived, and leaving it delivers whatever the holder
// unblocked. So a signal comes wholly before a change or wholly after it. It does not nest.
class Turn {
 public:
  Turn();
  ~Turn();
  Turn(const Turn&) = delete;
  Turn& operator=(const Turn&) = delete;
};

}  // namespace sig
