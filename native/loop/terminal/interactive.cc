// The native part of `loop.interactive`. While a child that talks to the user runs, it has borrowed
// Ctrl-C: the terminal's SIGINT reaches this process too, and is dropped before delivery.
#include <sys/wait.h>
#include <unistd.h>

#include <map>
#include <utility>

#include "delivery/lock.h"
#include "delivery/rule.h"
#include "loop/loop.h"
#include "napi/bind.h"
#include "os/platform.h"
#include "os/waiting.h"
#include "state/receivers.h"

namespace sig {
namespace {

constexpr Nanoseconds kInterval = 20 * kMillisecond;

// The kernel may give Ctrl-C to any thread, and on a busy machine that thread may run the handler
// only after the child's end has been seen. This much time is allowed for that.
constexpr Nanoseconds kLateness = 100 * kMillisecond;

// A child that is over this soon has asked the user nothing, so a Ctrl-C in its time is the job's.
constexpr Nanoseconds kMoment = 100 * kMillisecond;

struct Borrower {
  Nanoseconds lentAt = now();
  // While `child` is 0: whether the job's process group had a child of ours at the last check.
  bool sawChild = false;
  // 0 until the child has an id, and for a synchronous child, whose end JavaScript tells at once.
  pid_t child = 0;
  std::optional<Arrival> ctrlC;
  bool missedChild = false;  // `ctrlC` came before the child started, or just as it ended
  // The sum of the pauses for a late Ctrl-C. The clock would also count a freeze of the process.
  Nanoseconds waited = 0;
};

// By thread, and by a number that its JavaScript chooses.
using Borrowers = std::map<std::pair<const Thread*, std::int64_t>, Borrower>;

Borrowers& borrowers = *new Borrowers;
Nanoseconds echoesUntil = 0;
Nanoseconds lateUntil = 0;
Timer& earlyEcho = *new Timer;
Nanoseconds lastNoEchoAt = 0;
Timer& nextCheck = *new Timer;

bool hasChildInGroup() {
  siginfo_t end{};
  return waitid(P_PGID, getpgrp(), &end, WEXITED | WNOHANG | WNOWAIT) == 0;
}

// A synchronous call lends Ctrl-C before its child starts, and may go on after the child has ended,
// while a grandchild holds a pipe. A child that has only just ended may have answered this Ctrl-C.
bool mayHaveChild(const Borrower& borrower) {
  return borrower.child > 0 || borrower.sawChild || borrower.waited > 0 || hasChildInGroup();
}

// The echo may be handled before the Ctrl-C itself. So while a child has the terminal, a launcher's
// SIGINT waits a moment, and counts only if no Ctrl-C comes.
bool takeEcho(const Arrival& arrival) {
  if (arrival.arrivedAt < echoesUntil) return true;
  if (borrowers.empty() || arrival.arrivedAt == lastNoEchoAt || arrival.info.si_pid == getpid())
    return false;
  if (!earlyEcho.isSet()) {
    earlyEcho.set(kLateness, [arrival] {
      lastNoEchoAt = arrival.arrivedAt;
      admit(arrival);
    });
  }
  return true;
}

bool takeForBorrowers(const Arrival& arrival) {
  if (arrival.signo() != SIGINT) return false;
  if (!platform::wasTyped(arrival)) {
    const platform::Origin origin = platform::originOf(arrival);
    // A launcher that passes Ctrl-C on has had it from the terminal, as a member of the job's
    // process group.
    return origin.pid && getpgid(static_cast<pid_t>(*origin.pid)) == getpgrp() && takeEcho(arrival);
  }
  if (borrowers.empty()) return arrival.arrivedAt < lateUntil;
  bool isTaken = false;
  for (auto& [key, borrower] : borrowers) {
    const bool missesChild = !mayHaveChild(borrower);
    // In the first moment, the child may already have died by this Ctrl-C.
    if (missesChild && arrival.arrivedAt - borrower.lentAt >= kMoment) continue;
    borrower.ctrlC = arrival;
    borrower.missedChild |= missesChild;
    isTaken = true;
  }
  if (!isTaken) return false;
  echoesUntil = arrival.arrivedAt + kEchoWindow;
  earlyEcho.cancel();
  return true;
}

// As in a shell, a Ctrl-C that has ended the child is the job's after all. That Ctrl-C does not
// count as a repeat.
void giveToJob(const Arrival& ctrlC) {
  const auto isAlerted = [](Receiver& receiver) {
    return static_cast<Loop&>(*receiver.loop).isAlerted();
  };
  bool isStopping = false;
  forEachLoop(SIGINT, [&](Receiver& receiver) { isStopping |= isAlerted(receiver); });
  // A loop in `onEnd(false)` can no longer be interrupted, so the signal itself waits for its end.
  if (!isStopping && has(state.loops.closing.any(), SIGINT)) return admit(ctrlC);
  forEachLoop(SIGINT, [&](Receiver& receiver) {
    if (!isAlerted(receiver)) requestStop(receiver, Event(ctrlC));
  });
}

// False if the Ctrl-C that ended the child may be yet to arrive: call again after `pause`.
bool takeBack(Borrowers::iterator borrower, bool endedAsInterrupted, Nanoseconds pause) {
  const std::optional<Arrival> ctrlC = borrower->second.ctrlC;
  if (endedAsInterrupted && !ctrlC && borrower->second.waited < kLateness) {
    borrower->second.waited += pause;
    return false;
  }
  const bool missedChild = borrower->second.missedChild;
  const bool wasBrief = now() - borrower->second.lentAt < kMoment;
  borrowers.erase(borrower);
  if (ctrlC && (endedAsInterrupted || wasBrief || missedChild)) {
    lateUntil = 0;  // or `admit` would drop this Ctrl-C, if it has ended another child too
    giveToJob(*ctrlC);
    lateUntil = now() + kLateness;  // the child may have survived this Ctrl-C and died by the next
  }
  return true;
}

// JavaScript hears of an asynchronous child's end only on its event loop, which may never turn.
void noticeEndedChildren() {
  for (auto next = borrowers.begin(); next != borrowers.end();) {
    const auto borrower = next++;
    const pid_t child = borrower->second.child;
    nextCheck.set(kInterval, noticeEndedChildren);
    if (std::exchange(borrower->second.missedChild, false)) {
      if (const auto ctrlC = std::exchange(borrower->second.ctrlC, std::nullopt)) giveToJob(*ctrlC);
    }
    if (child <= 0) {
      borrower->second.sawChild = hasChildInGroup();
      continue;
    }
    siginfo_t end{};
    if (waitid(P_PID, child, &end, WEXITED | WNOHANG | WNOWAIT) != 0 || end.si_pid == 0) continue;
    const bool exited = end.si_code == CLD_EXITED;
    if (!exited && end.si_code != CLD_KILLED && end.si_code != CLD_DUMPED)
      continue;  // macOS: a stop
    // ssh catches Ctrl-C, and exits with 255.
    const int status = end.si_status;
    takeBack(borrower, exited ? status == 128 + SIGINT || status == 255 : status == SIGINT,
             kInterval);
  }
}

void forgetBorrowersOf(Thread& thread) {
  for (auto next = borrowers.begin(); next != borrowers.end();) {
    next = next->first.first == &thread ? borrowers.erase(next) : std::next(next);
  }
}

// Lends Ctrl-C to a child. Called with 0 before the child starts, and again when the child has an
// id.
void lendCtrlC(Thread& thread, std::int64_t key, int child) {
  const Lock lock;
  state.loops.takeForChild = takeForBorrowers;
  thread.atLeaving.insert(forgetBorrowersOf);
  borrowers[{&thread, key}].child = child;
  if (!nextCheck.isSet()) nextCheck.set(kInterval, noticeEndedChildren);
}

// `endedAsInterrupted`: the child has died by SIGINT, or exited with 130 or 255.
void takeBackCtrlC(Thread& thread, std::int64_t key, bool endedAsInterrupted) {
  for (;; nap(kMillisecond)) {
    const Lock lock;
    const auto borrower = borrowers.find({&thread, key});
    if (borrower == borrowers.end() || takeBack(borrower, endedAsInterrupted, kMillisecond)) return;
  }
}

}  // namespace

void addInteractiveCalls(Table& table) {
  table.add<lendCtrlC>("lendCtrlC");
  table.add<takeBackCtrlC>("takeBackCtrlC");
}

}  // namespace sig
