// The children that the warden looks after. Each leads a session, which its descendants are in too.
//
// No id is signalled that may have been reused. The system gives out no id while a process, a
// process group or a session has it. A ward is forgotten once its id is free, and before each
// signal its start time is compared and its session is searched for live process groups.
#pragma once

#include <vector>

#include "handler/arrival.h"
#include "loop/processes/warden/message.h"
#include "os/processes.h"

namespace sig::warden {

struct Ward {
  pid_t id = 0;  // 0 until the child of a call has been found
  std::uint64_t startedAt = 0;
  bool detached = false;
  bool unreferenced = false;
  bool kept = false;  // stays a ward after the child ends, until its process group is empty

  // While the call that starts the child is under way.
  int caller = 0;
  std::uint64_t calledAt = 0;  // in the units of `startedAt`
  Nanoseconds heardAt = 0;
  bool named = false;  // by the job, and not found by looking
};

class Wards {
 public:
  explicit Wards(pid_t job) : job_(job) {}

  bool empty() const { return wards_.empty(); }
  void hear(const Message& message);

  // A synchronous call tells its child's id only afterwards, so the warden looks for that child.
  // True if it should look again soon.
  bool findUnnamed();

  void forgetEnded();

  // Signals the wards and their descendants; a detached ward only after a forced stop. False if
  // none is left.
  bool signalAll(int signo);

 private:
  void name(const Message& message);
  void find(Ward& ward);
  std::vector<pid_t> liveGroups();

  template <typename Test>
  void forget(Test test);

  const pid_t job_;
  const bool canSee_ = platform::canSeeProcesses();
  bool forced_ = false;
  Nanoseconds nextFullLook_ = 0;
  std::vector<Ward> wards_;
};

}  // namespace sig::warden
