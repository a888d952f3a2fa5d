#include "delivery/starvation.h"

#include "os/notice.h"
#include "os/platform.h"
#include "state/timer.h"

namespace sig {
namespace {

Timer& secondIsUp = *new Timer;
int watched = 0;
bool warned = false;

std::string nameOf(int signo) {
  for (const auto& named : platform::signalNames()) {
    if (named.signo == signo) return named.name;
  }
  const int offset = signo - lowest(platform::realtimeSignals());
  return offset == 0 ? "SIGRTMIN" : "SIGRTMIN+" + std::to_string(offset);
}

void warn() {
  warned = prepareNotices() == 0;
  if (!warned) return;
  postNotice("sigaction: " + nameOf(watched) +
             " is waiting behind critical sections that began after it arrived, and acts only "
             "when none is open. Start them with critical(section, { fair: true }), or let an "
             "AtomicLoop decide when to stop.\n");
}

}  // namespace

void noteOverdue(SignalSet signals) {
  if (warned || (watched != 0 && has(signals, watched))) return;
  watched = signals == 0 ? 0 : lowest(signals);
  secondIsUp.cancel();
  if (watched != 0) secondIsUp.set(1000 * kMillisecond, warn);
}

}  // namespace sig
