#include "loop/force.h"

#include <fcntl.h>
#include <unistd.h>

#include <string_view>

#include "handler/death.h"
#include "handler/signal_set.h"

namespace sig {
namespace {

// Through a descriptor of its own, since O_NONBLOCK on a shared one would be the shell's too.
void showCursor() {
  if (tcgetpgrp(STDERR_FILENO) != getpgrp() && tcgetpgrp(STDOUT_FILENO) != getpgrp()) return;
  constexpr std::string_view kShow = "\x1b[?25h";
  const int terminal = open("/dev/tty", O_WRONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  // A terminal that is full or stopped goes without.
  [[maybe_unused]] const ssize_t written = ::write(terminal, kShow.data(), kShow.size());
}

}  // namespace

void dieByForce(int signo) {
  const AllMasked masked;
  showCursor();
  dieBy(signo);
}

}  // namespace sig
