#ifdef __APPLE__

#include <sys/sysctl.h>
#include <sys/time.h>

#include <array>

#include "os/processes.h"

namespace sig::platform {
namespace {

std::uint64_t toMicroseconds(timeval time) {
  return static_cast<std::uint64_t>(time.tv_sec) * 1'000'000 + time.tv_usec;
}

}  // namespace

bool canSeeProcesses() { return true; }

std::optional<Process> findProcess(pid_t id) {
  std::array<int, 4> name{CTL_KERN, KERN_PROC, KERN_PROC_PID, id};
  kinfo_proc info{};
  size_t size = sizeof info;
  if (sysctl(name.data(), name.size(), &info, &size, nullptr, 0) != 0 || size == 0) {
    return std::nullopt;
  }
  Process process;
  process.parent = info.kp_eproc.e_ppid;
  process.group = info.kp_eproc.e_pgid;
  process.startedAt = toMicroseconds(info.kp_proc.p_starttime);
  process.stopped = info.kp_proc.p_stat == SSTOP;
  process.ended = info.kp_proc.p_stat == SZOMB;
  return process;
}

std::vector<pid_t> allProcesses() {
  std::array<int, 3> name{CTL_KERN, KERN_PROC, KERN_PROC_ALL};
  size_t size = 0;
  if (sysctl(name.data(), name.size(), nullptr, &size, nullptr, 0) != 0) return {};
  std::vector<kinfo_proc> list(2 * size / sizeof(kinfo_proc));  // more may start meanwhile
  size = list.size() * sizeof(kinfo_proc);
  if (sysctl(name.data(), name.size(), list.data(), &size, nullptr, 0) != 0) return {};
  std::vector<pid_t> ids(size / sizeof(kinfo_proc));
  for (size_t index = 0; index < ids.size(); ++index) ids[index] = list[index].kp_proc.p_pid;
  return ids;
}

bool mayBeReadingDevice(pid_t /*id*/) { return false; }

std::uint64_t startTimeNow() {
  timeval time{};
  gettimeofday(&time, nullptr);
  return toMicroseconds(time);
}

}  // namespace sig::platform

#endif
