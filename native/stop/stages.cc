#include "stop/stages.h"

#include "handler/death.h"
#include "stop/exit_by_signal.h"
#include "stop/notice.h"

namespace sig {
namespace {

// npm, pnpm and nodemon pass on a Ctrl-C that the terminal has already sent to the whole group.
constexpr Nanoseconds kEchoWindow = 250 * kMillisecond;

}  // namespace

void interrupt(Receiver& receiver, const Event& event) {
  Loop& loop = receiver.loop;
  const int signo = event.signo();
  if (has(loop.forcing, signo)) {
    const auto [seen, isNew] = loop.seenAt.try_emplace(signo, now());
    if (!isNew && event.arrivedAt - seen->second > kEchoWindow) dieBy(signo);
  }
  if (loop.first) return;
  loop.first = event;
  state.anyLoopInterrupted = true;
  if (!loop.notice.empty()) postNotice(loop.notice);
  if (loop.deadline) loop.deadlineAlarm.set(*loop.deadline, [signo] { dieBy(signo); });
  if (loop.exitBySignal) armExitBySignal(signo);
}

}  // namespace sig
