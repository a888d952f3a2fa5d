// A self-pipe. It carries wake-ups and no data, and at most one waits in it.
#pragma once

#include <unistd.h>

#include <array>
#include <cerrno>

#include "core/platform.h"

namespace sig {

// Use it only with the turn held: that is what keeps `wake` off a closed descriptor.
class WakePipe {
 public:
  // Returns 0 or an errno. Opening an open pipe does nothing.
  int open() { return isOpen() ? 0 : platform::openPipe(ends_); }

  void close() {
    if (!isOpen()) return;
    for (int& end : ends_) {
      ::close(end);
      end = -1;
    }
    woken_ = false;
  }

  // Async-signal-safe.
  void wake() {
    wokenAgain_ = true;
    if (woken_ || !isOpen()) return;
    const char byte = 0;
    woken_ = write(ends_[1], &byte, 1) == 1;  // the pipe is empty, so this cannot block
  }

  // Returns whether a wake-up was waiting.
  bool drain() {
    if (!woken_) return false;
    char byte = 0;
    woken_ = read(ends_[0], &byte, 1) != 1;
    return true;
  }

  // `drain` in two halves, with the reader's work between them, so that the work need not wait for
  // read(2). A wake-up that comes in between leaves the pipe readable.
  void beginDrain() { wokenAgain_ = false; }
  void finishDrain() {
    if (!wokenAgain_) drain();
  }

  bool isOpen() const { return ends_[0] >= 0; }
  int descriptor() const { return ends_[0]; }

 private:
  std::array<int, 2> ends_{-1, -1};
  bool woken_ = false;
  bool wokenAgain_ = false;
};

}  // namespace sig
