// Events that wait for one reader. Each signal has a line of its own, so a flood of one cannot
// crowd out another. An empty queue owns no memory.
#pragma once

#include <list>
#include <map>

#include "handler/inbox.h"
#include "state/event.h"

namespace sig {

class EventQueue {
 public:
  // Once `limit` events of its signal wait, the event is merged into the newest of them.
  void push(const Event& event, unsigned limit = kEventsPerSignal) {
    auto& line = lines_[event.signo()];
    waiting_ |= only(event.signo());
    if (line.size() < limit) return line.push_back(event);
    line.back().count += event.count;
    line.back().arrivedAt = event.arrivedAt;
    line.back().latestSender = event.latestSender;
    line.back().chained &= event.chained;
    line.back().muted &= event.muted;
  }

  // These three are for a signal that is waiting.
  Event& first(int signo) { return lines_[signo].front(); }
  Event& last(int signo) { return lines_[signo].back(); }
  Event pop(int signo) {
    auto& line = lines_[signo];
    const Event event = line.front();
    line.pop_front();
    if (line.empty()) discard(only(signo));
    return event;
  }

  // Which of these signals has the event that was delivered first, no later than `horizon`; or 0.
  int oldest(SignalSet among, std::uint64_t horizon) {
    int found = 0;
    for (int signo : Each(among & waiting_)) {
      if (first(signo).sequence > horizon) continue;
      horizon = first(signo).sequence;
      found = signo;
    }
    return found;
  }

  void discard(SignalSet signals) {
    for (int signo : Each(signals & waiting_)) lines_.erase(signo);
    waiting_ &= ~signals;
  }

  SignalSet waiting() const { return waiting_; }

 private:
  std::map<int, std::list<Event>> lines_;
  SignalSet waiting_ = 0;
};

}  // namespace sig
