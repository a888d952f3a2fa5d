#include "loop/processes/warden/wards.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <set>

namespace sig::warden {
namespace {

// Nearly every call has started its child within this time.
constexpr Nanoseconds kTimeToStart = 100 * kMillisecond;

// A negative id is a process group's.
bool isFree(pid_t id) { return kill(id, 0) != 0 && errno == ESRCH; }

}  // namespace

template <typename Test>
void Wards::forget(Test test) {
  wards_.erase(std::remove_if(wards_.begin(), wards_.end(), test), wards_.end());
}

void Wards::hear(const Message& message) {
  const auto isOfCall = [&](const Ward& ward) { return ward.caller == message.caller; };
  const auto isChild = [&](const Ward& ward) { return ward.id == message.child; };
  switch (message.news) {
    case News::StartingShielded:
    case News::StartingDetached: {
      forget(isOfCall);  // a vm timeout has kept that call from saying that it returned
      Ward& ward = wards_.emplace_back();
      ward.detached = message.news == News::StartingDetached;
      ward.caller = message.caller;
      ward.calledAt = message.startedAt;
      ward.heardAt = now();
      return;
    }
    case News::Named:
      return name(message);
    case News::Returned:
      if (message.child == 0) return forget(isOfCall);
      name(message);
      for (Ward& ward : wards_) {
        if (isOfCall(ward)) ward.caller = 0;
      }
      return;
    case News::Referenced:
    case News::Unreferenced:
      for (Ward& ward : wards_) {
        if (isChild(ward)) ward.unreferenced = message.news == News::Unreferenced;
      }
      return;
    case News::Ended:
      return forget([&](const Ward& ward) { return isChild(ward) && !ward.kept; });
    case News::Cancelling:
      for (Ward& ward : wards_) ward.kept = !ward.detached;
      return;
    case News::Forced:
      forced_ = true;
      findUnnamed();  // while the job is still their parent
      return forget([](const Ward& ward) { return ward.detached && ward.unreferenced; });
    case News::ExitingWithZero:
      forget([](const Ward& ward) { return !ward.kept; });
      [[fallthrough]];
    case News::ExitingWithFailure:
      forget([](const Ward& ward) { return ward.unreferenced; });
      [[fallthrough]];
    case News::ExitingInterrupted:
      findUnnamed();
      return forget([](const Ward& ward) { return ward.detached; });
    case News::Nothing:
    case News::EchoOff:
    case News::EchoOn:
      return;
  }
}

void Wards::name(const Message& message) {
  for (Ward& ward : wards_) {
    if (ward.caller == message.caller) {
      ward.id = static_cast<pid_t>(message.child);
      ward.startedAt = message.startedAt;
      ward.named = true;
    } else if (!ward.named && ward.id == message.child) {
      ward.id = 0;  // `find` had mistaken another thread's child for this ward
    }
  }
}

// Gives the ward the newest child of the job that leads a session, is no older than the call, and
// is no ward yet.
void Wards::find(Ward& ward) {
  for (const pid_t id : platform::allProcesses()) {
    if (getsid(id) != id || id == getpid()) continue;
    const auto hasId = [&](const Ward& other) { return other.id == id; };
    if (std::any_of(wards_.begin(), wards_.end(), hasId)) continue;
    const auto process = platform::findProcess(id);
    if (!process || process->parent != job_ || process->startedAt < ward.calledAt) continue;
    if (ward.id != 0 && std::pair(process->startedAt, id) < std::pair(ward.startedAt, ward.id)) {
      continue;
    }
    ward.id = id;
    ward.startedAt = process->startedAt;
  }
}

bool Wards::findUnnamed() {
  bool again = false;
  for (Ward& ward : wards_) {
    if (ward.named || !canSee_) continue;
    const bool isEarly = now() < ward.heardAt + kTimeToStart;
    // A child that started in the same tick of the clock as the call may have come just before the
    // call.
    if (ward.id != 0 && (ward.startedAt > ward.calledAt || !isEarly)) continue;
    find(ward);
    again |= isEarly;
  }
  return again;
}

void Wards::forgetEnded() {
  for (Ward& ward : wards_) {
    if (!ward.named && ward.id != 0 && isFree(-ward.id)) ward.id = 0;
  }
  // The job tells of the end of an asynchronous child, so looking at such children is only a
  // safeguard.
  const bool looksAtAll = now() >= nextFullLook_;
  if (looksAtAll) nextFullLook_ = now() + 1000 * kMillisecond;
  // A child that ends after the job has may leave descendants, which are still to be ended.
  forget([&](const Ward& ward) {
    const bool outlastsChild = ward.kept || ward.caller != 0;
    if (!ward.named || !(outlastsChild || looksAtAll)) return false;
    return isFree(outlastsChild ? -ward.id : ward.id) && getppid() == job_;
  });
}

// The live process groups in the wards' sessions. A descendant may have made a process group of its
// own, as `timeout` does.
std::vector<pid_t> Wards::liveGroups() {
  std::set<pid_t> sessions;
  std::set<pid_t> over;  // until a live process is found in the session
  for (const Ward& ward : wards_) {
    if (ward.id <= 1 || (ward.detached && !forced_)) continue;
    const auto leader = canSee_ ? platform::findProcess(ward.id) : std::nullopt;
    if (!leader || leader->startedAt == ward.startedAt) sessions.insert(ward.id);
    over.insert(ward.id);
  }

  std::set<pid_t> groups;
  const auto add = [&](pid_t group, pid_t session) {
    groups.insert(group);
    over.erase(session);
  };
  if (!canSee_) {
    for (const pid_t session : sessions) {
      if (!isFree(-session)) add(session, session);
    }
  } else if (!sessions.empty()) {
    for (const pid_t id : platform::allProcesses()) {
      const pid_t session = getsid(id);
      const auto process = sessions.count(session) != 0 ? platform::findProcess(id) : std::nullopt;
      if (process && !process->ended && process->group > 1) add(process->group, session);
    }
  }
  forget([&](const Ward& ward) { return ward.named && over.count(ward.id) != 0; });
  return {groups.begin(), groups.end()};
}

bool Wards::signalAll(int signo) {
  const std::vector<pid_t> groups = liveGroups();
  for (const pid_t group : groups) kill(-group, signo);
  return !groups.empty();
}

}  // namespace sig::warden
