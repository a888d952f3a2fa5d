// The reading end of a self-pipe, and the owner of both ends. One thread reads it.
#pragma once

#include <array>

#include "handler/waker.h"
#include "os/platform.h"
#include "os/waiting.h"

namespace sig {

class WakePipe {
 public:
  constexpr explicit WakePipe(Waker& waker) : waker_(waker) {}

  // Returns 0 or an errno. Opening an open pipe does nothing.
  int open() {
    if (isOpen()) return 0;
    if (const int error = platform::openPipe(ends_)) return error;
    waker_.descriptor.store(ends_[1]);
    waker_.phase.store(Waker::Phase::Idle);
    return 0;
  }

  void close() {
    if (!isOpen()) return;
    waker_.phase.store(Waker::Phase::Woken);
    waker_.descriptor.store(-1);
    spinUntil([&] { return waker_.writers.load() == 0; });
    for (int& end : ends_) {
      ::close(end);
      end = -1;
    }
  }

  // Returns whether a wake-up was waiting. Look for work after draining, not before.
  bool drain() {
    const bool woken = readAll();
    if (woken) waker_.phase.store(Waker::Phase::Idle);
    return woken;
  }

  // `drain` for a readable pipe, in two halves with the reader's work between them. A wake-up that
  // comes in between costs no write(2), and the reader can go back to the first half to serve it.
  void beginDrain() { waker_.phase.store(Waker::Phase::Serving); }
  bool isServed() const { return waker_.phase.load() == Waker::Phase::Serving; }
  void finishDrain() {
    readAll();
    auto serving = Waker::Phase::Serving;
    if (!waker_.phase.compare_exchange_strong(serving, Waker::Phase::Idle)) waker_.writeByte();
  }

  bool isOpen() const { return ends_[0] >= 0; }
  int descriptor() const { return ends_[0]; }

 private:
  bool readAll() {
    std::array<char, 16> bytes{};
    return ::read(ends_[0], bytes.data(), bytes.size()) > 0;
  }

  Waker& waker_;
  std::array<int, 2> ends_{-1, -1};
};

}  // namespace sig
