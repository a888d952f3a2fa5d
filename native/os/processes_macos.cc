#ifdef __APPLE__

#include <sys/mman.h>
#include <sys/sysctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "os/processes.h"

namespace sig::platform {

bool canSeeProcesses() { return true; }

std::optional<Process> findProcess(pid_t id) {
  std::array<int, 4> name{CTL_KERN, KERN_PROC, KERN_PROC_PID, id};
  kinfo_proc info{};
  size_t size = sizeof info;
  if (sysctl(name.data(), name.size(), &info, &size, nullptr, 0) != 0 || size == 0) {
    return std::nullopt;
  }
  const timeval started = info.kp_proc.p_starttime;
  Process process;
  process.parent = info.kp_eproc.e_ppid;
  process.group = info.kp_eproc.e_pgid;
  process.session = getsid(id);
  process.startedAt = static_cast<std::uint64_t>(started.tv_sec) * 1'000'000 + started.tv_usec;
  process.stopped = info.kp_proc.p_stat == SSTOP;
  process.ended = info.kp_proc.p_stat == SZOMB;
  return process;
}

void forEachProcess(void (*visit)(pid_t, void*), void* argument) {
  std::array<int, 3> name{CTL_KERN, KERN_PROC, KERN_PROC_ALL};
  size_t room = 0;
  if (sysctl(name.data(), name.size(), nullptr, &room, nullptr, 0) != 0) return;
  room *= 2;  // more may start meanwhile
  void* const list = mmap(nullptr, room, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (list == MAP_FAILED) return;
  size_t size = room;
  if (sysctl(name.data(), name.size(), list, &size, nullptr, 0) == 0) {
    for (size_t index = 0; index < size / sizeof(kinfo_proc); ++index) {
      visit(static_cast<kinfo_proc*>(list)[index].kp_proc.p_pid, argument);
    }
  }
  munmap(list, room);
}

pid_t forkPlainly() { return fork(); }

// The memory stays shared until the parent writes to it, and is the warden's from then on.
void shedInheritance(int keptDescriptor) {
  for (int descriptor = std::min(getdtablesize(), 1 << 20); descriptor-- > 0;) {
    if (descriptor != keptDescriptor) close(descriptor);
  }
}

}  // namespace sig::platform

#endif
