#include "stop/stages.h"

#include <utility>

#include "handler/death.h"
#include "stop/exit_by_signal.h"
#include "stop/notice.h"

namespace sig {
namespace {

// npm, pnpm and nodemon pass on a Ctrl-C that the terminal has already sent to the whole group.
constexpr Nanoseconds kEchoWindow = 250 * kMillisecond;

void report(Receiver& receiver) {
  receiver.thread->changedLoops.insert(receiver.id);
  notify(*receiver.thread);
}

void answerRepeat(Receiver& receiver, const Event& event) {
  Loop& loop = receiver.loop;
  const auto [seen, isNew] = loop.seenAt.try_emplace(event.signo(), now());
  if (isNew || event.arrivedAt - seen->second <= kEchoWindow) return;
  dieBy(event.signo());
}

}  // namespace

void alert(Receiver& receiver, const Event& event) {
  Loop& loop = receiver.loop;
  const int signo = event.signo();
  if (has(loop.forcing, signo)) answerRepeat(receiver, event);
  if (loop.alert) return;
  loop.alert = event;
  if (!loop.notice.empty() && !std::exchange(loop.noticed, true)) postNotice(loop.notice);
  if (loop.deadline) loop.deadlineAlarm.set(*loop.deadline, [signo] { dieBy(signo); });
}

void callOffAlert(Receiver& receiver, int signo) {
  Loop& loop = receiver.loop;
  if (loop.first) return;
  loop.seenAt.erase(signo);
  if (!loop.alert || loop.alert->signo() != signo) return;
  loop.alert.reset();
  loop.deadlineAlarm.cancel();
}

void interrupt(Receiver& receiver, const Event& event) {
  Loop& loop = receiver.loop;
  alert(receiver, event);
  if (loop.first) return;
  loop.first = event;
  state.anyLoopInterrupted = true;
  if (loop.exitBySignal) armExitBySignal(event.signo());
  report(receiver);
}

}  // namespace sig
