// Saying where a thread is, at the deadline and for `printStackOn`. The thread is asked in two ways
// at once. If it is busy, an interrupt takes its stack. If it is idle, its event loop wakes and
// JavaScript names what is open. If neither happens in time, the thread is in a native call.
#include "loop/stuck/whereabouts.h"

#include <algorithm>
#include <utility>

#include "delivery/lock.h"
#include "loop/stuck/interrupts.h"
#include "loop/stuck/stack_text.h"
#include "napi/bind.h"
#include "os/notice.h"
#include "state/receivers.h"

namespace sig {
namespace {

constexpr int kStepsToAnswer = 6;

// Under a storm of signals, the program runs for this long between two stacks.
constexpr Nanoseconds kRest = 20 * kMillisecond;
// No stack is added while this many bytes wait for a full stderr.
constexpr std::uint64_t kLongestBacklog = 65'536;

// What has been asked of one thread.
struct Inquiry {
  std::string threadName;
  int printsFor = 0;        // the signal of `printStackOn` that waits for its answer
  bool isOpen = false;      // the thread has been asked, and has not answered
  std::string systemStack;  // the latest stack with none of the user's code on it
  OnAnswer onAnswer;        // set if `askWhere` waits for the answer
  int stepsLeft = 0;
  Timer askAgain;
  Timer giveUp;
  Timer rest;
};

auto& inquiries = *new std::map<const Thread*, Inquiry>;

void tellAsker(Inquiry& inquiry, const std::string& where) {
  if (inquiry.onAnswer) std::exchange(inquiry.onAnswer, {})(where, inquiry.stepsLeft);
}

void forget(Thread& thread) {
  tellAsker(inquiries[&thread], "");
  inquiries.erase(&thread);
}

Inquiry* openInquiry(const Thread& thread) {
  const auto found = inquiries.find(&thread);
  return found != inquiries.end() && found->second.isOpen ? &found->second : nullptr;
}

void ask(Thread& thread);

// `where` follows "It was" or "The thread is", and ends its line.
void answer(Thread& thread, const std::string& where) {
  Inquiry& inquiry = inquiries[&thread];
  tellAsker(inquiry, where);
  inquiry.isOpen = false;
  inquiry.systemStack.clear();
  inquiry.askAgain.cancel();
  inquiry.giveUp.cancel();
  const std::string signal = platform::nameOf(std::exchange(inquiry.printsFor, 0));
  if (unwrittenNotices() < kLongestBacklog && prepareNotices() == 0) {
    postNotice("sigaction: " + signal + ": " + inquiry.threadName + " is " + where);
  }
  inquiry.rest.set(kRest, [&thread, &inquiry] {
    if (inquiry.printsFor != 0) ask(thread);
  });
}

void takeStack(Thread& thread, const Engine& engine) {
  const std::vector<Frame> frames = engine.stack(kFramesShown + 1);
  const auto isUsers = [](const Frame& frame) { return authorOf(frame) == Author::User; };
  const bool tells =
      frames.size() > kFramesShown || std::any_of(frames.begin(), frames.end(), isUsers);
  const std::string where = frames.empty() ? "" : "here:\n" + formatStack(frames);
  {
    const Lock lock;
    Inquiry* inquiry = openInquiry(thread);
    if (inquiry == nullptr) return;
    if (!tells) {
      // This may be an idle thread on its way to `answerIdle`.
      inquiry->systemStack = where;
      inquiry->askAgain.set(kMillisecond, [&thread] { requestInterrupt(thread, takeStack); });
      return;
    }
    answer(thread, where);
  }
  flushNotices();
}

std::string guessAt(const Thread& thread, const Inquiry& inquiry) {
  if (!inquiry.systemStack.empty()) return inquiry.systemStack;
  if (engineOf(thread) == nullptr) return "busy or blocked, and has no stack to show.\n";
  return "blocked in a native call, such as execSync or a synchronous read.\n";
}

void awaitAnswer(Thread& thread, Inquiry& inquiry, int steps) {
  inquiry.stepsLeft = steps;
  if (steps == 0) return answer(thread, guessAt(thread, inquiry));
  inquiry.giveUp.set(kReportStep, [&, steps] { awaitAnswer(thread, inquiry, steps - 1); });
}

void ask(Thread& thread) {
  Inquiry& inquiry = inquiries[&thread];
  if (std::exchange(inquiry.isOpen, true)) return;
  awaitAnswer(thread, inquiry, kStepsToAnswer);
  requestInterrupt(thread, takeStack);
  wakeForMaintenance(thread);
}

// Sets the name that reports give this thread. Call it before the thread is asked anything.
void nameThread(Thread& thread, std::string name) {
  const Lock lock;
  inquiries[&thread].threadName = std::move(name);
  thread.atLeaving.insert(forget);
}

// For a receiver that has no signals yet: its events print the stack, and are not queued.
void printStackFor(Thread& thread, ReceiverId id) {
  const Lock lock;
  Receiver* receiver = findOwn(thread, id);
  if (receiver == nullptr || receiver->signals != 0 || inquiries.count(&thread) == 0) return;
  receiver->role.isUrgent = true;
  receiver->onDelivery = [&thread](const Event& event) {
    Inquiry& inquiry = inquiries[&thread];
    inquiry.printsFor = event.signo();
    if (!inquiry.rest.isSet()) ask(thread);
  };
}

bool isAskedWhere(Thread& thread) {
  const Lock lock(Lock::For::Reading);
  return openInquiry(thread) != nullptr;
}

// Answers from the event loop that the thread is idle. `openWork` names what it waits for, and may
// be empty.
void answerIdle(Thread& thread, std::string openWork) {
  {
    const Lock lock;
    if (openInquiry(thread) == nullptr) return;
    if (openWork.empty()) openWork = "input, a message or a signal";
    answer(thread, "idle, waiting for " + std::move(openWork) + ".\n");
  }
  flushNotices();
}

}  // namespace

void askWhere(Thread& thread, OnAnswer onAnswer) {
  if (inquiries.count(&thread) == 0) return onAnswer("", kStepsToAnswer);
  inquiries[&thread].onAnswer = std::move(onAnswer);
  ask(thread);
}

void addWhereaboutsCalls(Table& table) {
  table.add<nameThread>("nameThread");
  table.add<printStackFor>("printStackFor");
  table.add<isAskedWhere>("isAskedWhere");
  table.add<answerIdle>("answerIdle");
}

}  // namespace sig
