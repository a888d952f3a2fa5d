#include "core/default_action.h"

#include <unistd.h>

#include "coexist/host.h"
#include "core/platform.h"

namespace sig {

void actAsKernel(int signo) {
  const AllMasked masked;
  struct sigaction byDefault {};
  struct sigaction before {};
  byDefault.sa_handler = SIG_DFL;
  const bool swapped = sigaction(signo, &byDefault, &before) == 0;  // not for KILL and STOP
  raise(signo);
  maskThread(SIG_UNBLOCK, only(signo));
  if (swapped) sigaction(signo, &before, nullptr);
}

void dieBy(int signo) {
  const AllMasked masked;  // SIGTTOU among them, or a background job would stop in tcsetattr
  coexist::restoreTerminal(signo);
  actAsKernel(signo);
  _exit(128 + signo);
}

void emulateDefault(int signo) {
  switch (platform::defaultAction(signo)) {
    case platform::DefaultAction::Die:
      dieBy(signo);
    case platform::DefaultAction::Stop:
      return actAsKernel(signo);
    case platform::DefaultAction::Nothing:
      return;
  }
}

}  // namespace sig
