#pragma once

#include "handler/arrival.h"

namespace sig {

// An arrival on its way through delivery.
struct Event : Arrival {
  explicit Event(const Arrival& arrival) : Arrival(arrival), latestSender(arrival.info.si_pid) {}

  pid_t latestSender;  // of the arrivals that were merged; `info` describes the first

  std::uint64_t sequence = 0;    // the order of delivery, across all signals
  std::uint64_t lastOpened = 0;  // `State::lastOpened` when it arrived
  bool taken = false;            // a subscriber or an action had it too
  bool reachedLoop = false;
  bool retired = false;           // for the reader: no action names its receiver any more
  bool muted = false;             // a loop that mutes listeners has taken the event
  bool wasPassedToLibuv = false;  // it is being delivered again, after waiting in the pool
};

inline Event bareEvent(int signo) { return Event(bareArrival(signo)); }

}  // namespace sig
