#include "os/realtime_order.h"

#include "handler/board.h"
#include "os/platform.h"
#include "os/waiting.h"

namespace sig {

void steerRealtimeToMainThread(SignalSet signals) {
  signals &= platform::realtimeSignals();
  if (signals == 0) return;
  if ((signals & ~board.steered.fetch_or(signals)) != 0) announce();  // for sigpending

  SignalSet sent = 0;
  for (const auto& thread : platform::otherThreads()) {
    const SignalSet open = signals & ~thread.masked;
    if (open == 0) continue;
    const int signo = lowest(open);
    board.nudges[signo].fetch_add(1);
    if (platform::signalThread(thread.id, signo, &board.nudges)) {
      sent |= only(signo);
    } else {
      board.nudges[signo].fetch_sub(1);  // the thread has ended
    }
  }

  // A thread takes its nudge before any real signal, so this wait is only for the sake of
  // uninstalling on time.
  const Nanoseconds giveUpAt = now() + 50 * kMillisecond;
  for (int signo : Each(sent)) {
    while (nudgeOutstanding(signo) && now() < giveUpAt) nap(20'000);
  }
}

bool nudgeOutstanding(int signo) { return board.nudges[signo].load() > 0; }

}  // namespace sig
