#pragma once

#include <array>

#include "handler/signal_set.h"

namespace sig {

// The union of many sets that come and go, kept without walking them.
class Tally {
 public:
  void add(SignalSet signals) {
    for (int signo : Each(signals)) ++counts_[signo];
    any_ |= signals;
  }

  void remove(SignalSet signals) {
    for (int signo : Each(signals)) assign(any_, signo, --counts_[signo] > 0);
  }

  void replace(SignalSet before, SignalSet after) {
    add(after & ~before);
    remove(before & ~after);
  }

  SignalSet any() const { return any_; }

  // The signals that more than one of the sets has.
  SignalSet shared() const {
    SignalSet signals = 0;
    for (int signo : Each(any_)) assign(signals, signo, counts_[signo] > 1);
    return signals;
  }

 private:
  std::array<unsigned, NSIG> counts_{};
  SignalSet any_ = 0;
};

}  // namespace sig
