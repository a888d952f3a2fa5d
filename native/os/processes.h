// Looking at other processes.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <vector>

#include "os/supported.h"

namespace sig::platform {

struct Process {
  pid_t parent = 0;
  pid_t group = 0;
  std::uint64_t startedAt = 0;  // with its id, this names a process for good
  bool stopped = false;
  bool ended = false;  // and not yet waited for
};

// False on Linux with no /proc, or with the /proc of another pid namespace. Ask before calling
// `findProcess` or `allProcesses`.
bool canSeeProcesses();

// `findProcess` allocates nothing, so a fork handler can call it.
std::optional<Process> findProcess(pid_t id);

std::vector<pid_t> allProcesses();

// Whether a thread of the process is blocked in a read of a device. Linux tells that only to an
// ancestor with the same rights, and otherwise the answer is true. On macOS it is false.
bool mayBeReadingDevice(pid_t id);

// The `startedAt` of a process that would start now. Linux counts it in hundredths of a second.
std::uint64_t startTimeNow();

}  // namespace sig::platform
