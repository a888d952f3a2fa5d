// The warden: a small process that does for shielded children what the terminal and the kernel no
// longer do. It stops and continues them with the job, and ends them when the job has ended, which
// it learns from the closing of a pipe. So it works for SIGKILL and a crash too.
#pragma once

#include <sys/types.h>

namespace sig::job {

// What goes through that pipe. With no child, it only has the warden catch up.
struct Ward {
  pid_t child = 0;
  pid_t group = 0;
  pid_t session = 0;
};

// Has it keep the groups that it knows now until they are empty, and not only until their child
// ends.
constexpr Ward kKeepGroups{-1};

// For a child of `forkPlainly`, with every signal masked. It allocates nothing and takes no lock,
// since the job's other threads did not come along.
[[noreturn]] void runWarden(int pipe, pid_t job);

}  // namespace sig::job
