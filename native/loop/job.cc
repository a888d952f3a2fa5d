#include "loop/job.h"

#include "delivery/keeper.h"
#include "delivery/lock.h"
#include "loop/children.h"
#include "loop/parent.h"
#include "loop/terminal.h"
#include "os/waiting.h"
#include "state/receivers.h"

namespace sig {

int protectJob(Thread& thread, ReceiverId id, int part) {
  const Lock lock;
  Receiver* receiver = findLoop(thread, id);
  if (receiver == nullptr) return EINVAL;
  if (const int error = startKeeper()) return error;
  auto& undo = receiver->loop.undoJob;
  switch (static_cast<JobPart>(part)) {
    case JobPart::CtrlC:
      if (!job::beginCtrlC()) return kAbsent;
      undo.emplace_back(job::endCtrlC);
      return 0;
    case JobPart::Children:
      if (const int error = job::beginShielding()) return error;
      undo.emplace_back(job::endShielding);
      return 0;
    case JobPart::Parent:
      if (!job::watchParent(*receiver)) return kAbsent;
      undo.emplace_back([id] { job::unwatchParent(id); });
      return 0;
  }
  return EINVAL;
}

void releaseJob(Thread& thread, ReceiverId id) {
  const Lock lock;
  if (Receiver* receiver = findLoop(thread, id)) undoJob(*receiver);
}

bool awaitParentsEnd() {
  const auto isWatched = [] {
    const Lock lock;
    return job::lookAtParent();
  };
  const Nanoseconds giveUpAt = now() + 500 * kMillisecond;
  if (!isWatched()) return false;
  while (isWatched() && now() < giveUpAt) nap(kMillisecond);
  return true;
}

void changingTerminalMode(bool changing) {
  const Lock lock;
  job::setModeIsChanging(changing);
}

}  // namespace sig
