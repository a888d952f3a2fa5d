// Looking at other processes. Nothing here allocates or takes a lock, so the warden can use it.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>

namespace sig::platform {

struct Process {
  pid_t parent = 0;
  pid_t group = 0;
  pid_t session = 0;
  std::uint64_t startedAt = 0;  // with its id, this names a process for good
  bool stopped = false;
  bool ended = false;  // and not yet waited for
};

// False on Linux with no /proc, or with that of another pid namespace. Ask it before the next two.
bool canSeeProcesses();

std::optional<Process> findProcess(pid_t id);
void forEachProcess(void (*visit)(pid_t id, void* argument), void* argument);

// fork(2) that runs no pthread_atfork handler on Linux, where one of them calls it.
pid_t forkPlainly();

// For a child of that call that will never exec: closes every descriptor but one, and gives back
// the memory that it would otherwise keep a copy of as the parent writes.
void shedInheritance(int keptDescriptor);

}  // namespace sig::platform
