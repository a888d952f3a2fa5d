// Where a signal came from, on Linux.
#ifdef __linux__

#include "os/platform.h"

namespace sig::platform {

Origin originOf(const Arrival& arrival) {
  if (!arrival.described) return {};
  const siginfo_t& info = arrival.info;
  // A sender outside our pid namespace shows as 0, which kill(2) would take for our own group.
  const auto sender = info.si_pid > 0 ? std::optional<double>(info.si_pid) : std::nullopt;
  switch (info.si_code) {
    case SI_USER:
    case SI_TKILL:
      return {Cause::User, sender, info.si_uid, {}, {}};
    case SI_QUEUE:
    case SI_MESGQ:
      return {Cause::Queue, sender, info.si_uid, info.si_value.sival_int, {}};
    case SI_TIMER:
      return {Cause::Timer, {}, {}, info.si_value.sival_int, {}};
    case SI_KERNEL: {
      const bool timer = has(only(SIGALRM) | only(SIGVTALRM) | only(SIGPROF), arrival.signo());
      return {timer ? Cause::Timer : Cause::Kernel, {}, {}, {}, {}};
    }
    default:
      if (info.si_code < 0) return {};
      if (arrival.signo() != SIGCHLD) return {Cause::Kernel, {}, {}, {}, {}};
      return {Cause::Child, info.si_pid, info.si_uid, {}, info.si_status};
  }
}

bool wasTyped(const Arrival& arrival) {
  const Cause cause = originOf(arrival).cause;
  return (cause == Cause::Kernel || cause == Cause::Unknown) && arrival.info.si_pid == 0;
}

}  // namespace sig::platform

#endif
