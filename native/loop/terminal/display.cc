#include "loop/terminal/display.h"

#include <fcntl.h>
#include <unistd.h>

#include <string_view>

namespace sig {

// It uses a descriptor of its own, since O_NONBLOCK on a shared one would be the shell's too.
void resetDisplay() {
  if (tcgetpgrp(STDERR_FILENO) != getpgrp() && tcgetpgrp(STDOUT_FILENO) != getpgrp()) return;
  constexpr std::string_view kReset = "\x1b[?25h\x1b[?7h";
  const int terminal = open("/dev/tty", O_WRONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  // A terminal that is full or stopped goes without.
  [[maybe_unused]] const ssize_t written = ::write(terminal, kReset.data(), kReset.size());
}

}  // namespace sig
