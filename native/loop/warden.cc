#include "loop/warden.h"

#include <poll.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>

#include "os/processes.h"
#include "os/waiting.h"

namespace sig::job {
namespace {

constexpr int kTickMs = 20;
constexpr Nanoseconds kTimeToCleanUp = 400 * kMillisecond;

struct Entry : Ward {
  std::uint64_t startedAt = 0;
  bool kept = false;
  bool inhabited = false;  // the last survey found a live process in the group
};

// A list with no malloc behind it. Its pages cost nothing until they are used.
class Entries {
 public:
  Entries() {
    void* const room =
        mmap(nullptr, kMost * sizeof(Entry), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (room == MAP_FAILED) _exit(1);  // the job starts another warden with its next child
    begin_ = end_ = static_cast<Entry*>(room);
  }

  Entry* begin() const { return begin_; }
  Entry* end() const { return end_; }
  bool empty() const { return begin_ == end_; }
  void clear() { end_ = begin_; }

  void add(const Entry& entry) {
    if (end_ < begin_ + kMost) *end_++ = entry;
  }

  template <typename Test>
  void removeIf(Test test) {
    end_ = std::remove_if(begin_, end_, test);
  }

  // A group's id may be given out again once it is empty, but hardly within the same session.
  Entry* find(pid_t group, pid_t session) const {
    const auto matches = [&](const Entry& it) {
      return it.group == group && it.session == session;
    };
    Entry* const found = std::find_if(begin_, end_, matches);
    return found == end_ ? nullptr : found;
  }

 private:
  static constexpr size_t kMost = 1 << 18;
  Entry* begin_;
  Entry* end_;
};

class Warden {
 public:
  explicit Warden(pid_t job) : job_(job), jobGroup_(getpgid(job)) {}

  void watch(int pipe) {
    for (bool open = true; open;) {
      pollfd watched{pipe, POLLIN, 0};
      poll(&watched, 1, wards_.empty() && !suspended_ ? -1 : kTickMs);
      wards_.removeIf([&](const Entry& ward) { return isOver(ward); });
      for (Entry& ward : wards_) {
        // The child has moved to a group of its own, and the id of its first is free again.
        if (ward.group > 1 && kill(-ward.group, 0) != 0 && errno == ESRCH) ward.group = 0;
      }
      const bool hasNews = watched.revents != 0;
      if (hasNews) open = readWards(pipe);

      const auto job = canSee_ ? platform::findProcess(job_) : std::nullopt;
      const bool stopped = open && job && job->stopped;
      if (stopped != suspended_ || (stopped && hasNews)) {
        // Not TSTP, which the kernel drops for a group with a session of its own.
        signalGroups(stopped ? SIGSTOP : SIGCONT, true);
      }
      suspended_ = stopped;
    }
  }

  void endAll() {
    if (wards_.empty()) return;
    signalGroups(SIGTERM, true);
    signalGroups(SIGCONT, false);
    for (const Nanoseconds giveUpAt = now() + kTimeToCleanUp; now() < giveUpAt;) {
      if (!signalGroups(0, false)) return;
      nap(10 * kMillisecond);
    }
    signalGroups(SIGKILL, false);
  }

 private:
  // False once the job has ended.
  bool readWards(int pipe) {
    std::array<Ward, 64> wards{};
    const ssize_t size = ::read(pipe, wards.data(), sizeof wards);
    for (ssize_t index = 0; index < size / static_cast<ssize_t>(sizeof(Ward)); ++index) {
      Entry entry{wards[index]};
      if (entry.child == kKeepGroups.child) {
        for (Entry& ward : wards_) ward.kept = true;
      }
      if (entry.child <= 0) continue;
      const auto child = canSee_ ? platform::findProcess(entry.child) : std::nullopt;
      entry.startedAt = child ? child->startedAt : 0;
      if (!isOver(entry)) wards_.add(entry);
    }
    return size != 0;
  }

  // Whether the job has waited for the child, or the child has left for a session of its own, as a
  // detached one does. One that ends after the job is not over: its descendants are still to be
  // ended.
  bool isOver(const Entry& ward) const {
    if (ward.kept && ward.group > 1) return false;
    const pid_t session = getsid(ward.child);
    if (session < 0) return getppid() == job_;
    if (session != ward.session) return true;
    const auto process =
        ward.group == ward.child && canSee_ ? platform::findProcess(ward.child) : std::nullopt;
    return process && process->startedAt != ward.startedAt;
  }

  // Adds the group that a child or a descendant has made for itself, as `timeout` does. One that
  // has no leader is what the shield of another job makes.
  void addOwnGroup(pid_t id, const platform::Process& process) {
    if (process.group == jobGroup_) return;
    if (process.group != id && platform::findProcess(process.group)) return;
    const auto isThisChild = [&](const Entry& ward) {
      return ward.child == id && ward.startedAt == process.startedAt &&
             ward.session == process.session;
    };
    if (std::any_of(wards_.begin(), wards_.end(), isThisChild) ||
        groups_.find(getpgid(process.parent), getsid(process.parent)) != nullptr) {
      groups_.add({{id, process.group, process.session}});
      grew_ = true;
    }
  }

  void visit(pid_t id) {
    const auto process = platform::findProcess(id);
    if (!process || process->ended || process->parent <= 0) return;
    if (groups_.find(process->group, process->session) == nullptr) addOwnGroup(id, *process);
    if (Entry* group = groups_.find(process->group, process->session)) group->inhabited = true;
  }

  // Drops the groups that are empty, so that no id is signalled that may be somebody else's.
  void survey() {
    for (Entry& group : groups_) group.inhabited = !canSee_ && getpgid(group.child) == group.group;
    for (grew_ = canSee_; grew_;) {
      grew_ = false;
      platform::forEachProcess([](pid_t id, void* self) { static_cast<Warden*>(self)->visit(id); },
                               this);
    }
    groups_.removeIf([](const Entry& group) { return !group.inhabited; });
  }

  // To the groups of the last call, or `afresh` to those of the wards. False if there are none.
  bool signalGroups(int signo, bool afresh) {
    if (afresh) groups_.clear();
    for (const Entry& ward : wards_) {
      if (afresh && ward.group > 1) groups_.add(ward);
    }
    survey();
    for (const Entry& group : groups_) {
      if (group.group > 1) kill(-group.group, signo);
    }
    return !groups_.empty();
  }

  const pid_t job_;
  const pid_t jobGroup_;
  const bool canSee_ = platform::canSeeProcesses();
  Entries wards_;
  Entries groups_;
  bool suspended_ = false;
  bool grew_ = false;
};

}  // namespace

void runWarden(int pipe, pid_t job) {
  [[maybe_unused]] const int moved = chdir("/");  // only so that a disk can be unmounted
  platform::shedInheritance(pipe);
  Warden warden(job);
  warden.watch(pipe);
  warden.endAll();
  _exit(0);
}

}  // namespace sig::job
