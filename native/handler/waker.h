// The writing end of a self-pipe. It carries wake-ups and no data, so one byte in it is enough.
// os/wake_pipe.h opens, reads and closes it.
#pragma once

#include <unistd.h>

#include <atomic>

namespace sig {

struct Waker {
  enum class Phase { Idle, Woken, Serving };

  std::atomic<Phase> phase{Phase::Woken};  // a closed pipe stays Woken, so nobody writes
  std::atomic<int> descriptor{-1};
  // Closing the pipe waits for the writers, or they could write to another file.
  std::atomic<int> writers{0};

  void wake() {
    if (phase.exchange(Phase::Woken) == Phase::Idle) writeByte();
  }

  void writeByte() {
    writers.fetch_add(1);
    const int end = descriptor.load();
    const char byte = 0;
    // The write can fail only on a full pipe, which wakes the reader just as well.
    [[maybe_unused]] const bool written = end >= 0 && ::write(end, &byte, 1) == 1;
    writers.fetch_sub(1);
  }
};

}  // namespace sig
