// Where a signal came from, on macOS. This is plain POSIX, so that the rehearsal can run it on
// Linux.
//
// For every signal but SIGCHLD, the kernel gives si_code 0, and as the sender whichever process was
// running when the signal was posted. It keeps one sender for the whole process, so a child that
// ends or stops before the handler runs puts its own id and code there.
#ifdef __APPLE__

#include <fcntl.h>
#include <unistd.h>

#include "os/platform.h"

namespace sig::platform {
namespace {

bool isInForeground() {
  const int terminal = open("/dev/tty", O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  if (terminal < 0) return false;
  const bool isOurs = tcgetpgrp(terminal) == getpgrp();
  close(terminal);
  return isOurs;
}

}  // namespace

Origin originOf(const Arrival& arrival) {
  if (!arrival.described) return {};
  const siginfo_t& info = arrival.info;
  const bool describesChild = info.si_code >= CLD_EXITED && info.si_code <= CLD_CONTINUED;
  if (arrival.signo() == SIGCHLD && describesChild) {
    return {Cause::Child, info.si_pid, info.si_uid, {}, info.si_status};
  }
  // The two CPU timers send in the name of the process itself.
  const bool fromCpuTimer =
      has(only(SIGVTALRM) | only(SIGPROF), arrival.signo()) && info.si_pid == getpid();
  if (info.si_pid > 0 && !fromCpuTimer && !describesChild) {
    return {Cause::User, info.si_pid, info.si_uid, {}, {}};
  }
  const bool timer = has(only(SIGALRM) | only(SIGVTALRM) | only(SIGPROF), arrival.signo());
  return {timer ? Cause::Timer : Cause::Unknown, {}, {}, {}, {}};
}

// The sender of a typed Ctrl-C is whoever wrote it to the terminal: Terminal, tmux or sshd. That
// process is outside the job's session, and lives on, which the `kill` command does not.
bool wasTyped(const Arrival& arrival) {
  if (originOf(arrival).pid) {
    const pid_t session = getsid(arrival.info.si_pid);
    if (session < 0 || session == getsid(0)) return false;
  }
  return isInForeground();
}

}  // namespace sig::platform

#endif
