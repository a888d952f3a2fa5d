// A terminal's echo, for the job and for its warden. A terminal in raw mode belongs to a prompt or
// to the shell, and is left alone. The two that turn it return false if they have changed nothing.
#pragma once

#include <termios.h>

namespace sig {

inline bool isEchoOn(int terminal) {
  termios mode{};
  return tcgetattr(terminal, &mode) == 0 && (~mode.c_lflag & (ICANON | ECHO)) == 0;
}

// Enter is still shown, so that the next prompt starts on a line of its own.
inline bool turnEchoOff(int terminal) {
  termios mode{};
  if (tcgetattr(terminal, &mode) != 0 || (mode.c_lflag & ICANON) == 0) return false;
  mode.c_lflag = (mode.c_lflag & ~ECHO) | ECHONL;
  return tcsetattr(terminal, TCSANOW, &mode) == 0;
}

inline bool turnEchoOn(int terminal) {
  termios mode{};
  if (tcgetattr(terminal, &mode) != 0 || (mode.c_lflag & ICANON) == 0) return false;
  mode.c_lflag = (mode.c_lflag & ~ECHONL) | ECHO;
  return tcsetattr(terminal, TCSANOW, &mode) == 0;
}

}  // namespace sig
