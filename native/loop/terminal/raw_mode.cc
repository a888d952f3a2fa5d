#include "loop/terminal/raw_mode.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#include <array>
#include <optional>
#include <utility>

#include "delivery/lock.h"
#include "handler/death.h"
#include "handler/signal_set.h"
#include "napi/bind.h"

namespace sig::job {
namespace {

// How often the keeper looks for a mode that is set behind JavaScript's back: by an addon, a child
// or another thread.
constexpr Nanoseconds kInterval = 20 * kMillisecond;

// ISIG turns on the signals of these keys too. In raw mode they are ordinary keys, and they stay
// so.
constexpr std::array kOtherKeys{
#ifdef __APPLE__
    VDSUSP,
    VSTATUS,
#endif
    VQUIT,
    VSUSP,
};

int terminal = -1;
unsigned loops = 0;
std::multiset<const Thread*>& suspensions = *new std::multiset<const Thread*>;
std::optional<termios> savedMode;  // the terminal's mode as it was before we changed it
Timer& nextCheck = *new Timer;

Nanoseconds lastTypedAt = 0;
bool keyIsWaiting = false;
bool keyWasHanded = false;

// In the background the terminal is somebody else's.
std::optional<termios> foregroundMode() {
  termios mode{};
  if (tcgetpgrp(terminal) != getpgrp() || tcgetattr(terminal, &mode) != 0) return std::nullopt;
  return mode;
}

void setMode(const termios& mode) {
  const AllMasked masked;  // or SIGTTOU would stop a job that has just been put in the background
  tcsetattr(terminal, TCSANOW, &mode);  // it fails only for a terminal that has hung up
}

bool isCooked(const termios& mode) { return (mode.c_lflag & ICANON) != 0; }

// Undoes what is left of our change in a mode that others may have changed since.
void undoIn(termios& mode, const termios& before) {
  bool untouched = true;
  for (const int key : kOtherKeys) {
    if (mode.c_cc[key] == _POSIX_VDISABLE) {
      mode.c_cc[key] = before.c_cc[key];
    } else {
      untouched = false;
    }
  }
  if (untouched && isCooked(mode) == isCooked(before)) mode.c_lflag &= ~ISIG;
}

void undo() {
  auto mode = savedMode ? foregroundMode() : std::nullopt;
  if (!mode || !savedMode) return;
  undoIn(*mode, *savedMode);
  savedMode.reset();
  setMode(*mode);
}

void keepCtrlCASignal(bool byTimer = false) {
  auto mode = !suspensions.empty() ? std::nullopt : foregroundMode();
  if (!mode) return;
  if ((mode->c_lflag & ISIG) != 0) {
    if (savedMode && isCooked(*mode) && !isCooked(*savedMode))
      undo();  // somebody has left raw mode
    return;
  }
  // Somebody has turned ISIG off outside raw mode. Once we have turned it on, a later `stty isig`
  // would change nothing that we could see, so ISIG is turned on for good, with nothing to undo.
  if (byTimer && !savedMode && isCooked(*mode)) {
    mode->c_lflag |= ISIG;
    return setMode(*mode);
  }
  if (savedMode) undoIn(*mode, *savedMode);
  savedMode = mode;
  mode->c_lflag |= ISIG;
  for (const int key : kOtherKeys) mode->c_cc[key] = _POSIX_VDISABLE;
  setMode(*mode);
}

// Looking for the terminal would be most of a short loop's cost. So the answer, found or not, lasts
// until a check finds no loop that uses it.
void check() {
  if (loops == 0) {
    if (terminal >= 0) close(std::exchange(terminal, -1));
    return;
  }
  nextCheck.set(kInterval, check);
  keepCtrlCASignal(true);
}

void findTerminal() {
  terminal = open("/dev/tty", O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
  for (int stdio = 0; terminal < 0 && stdio < 3; ++stdio) {  // a chroot may have no /dev
    if (tcgetpgrp(stdio) > 0) terminal = fcntl(stdio, F_DUPFD_CLOEXEC, 3);
  }
  nextCheck.set(kInterval, check);
}

bool isKeyWaiting() {
  const Lock lock;
  return keyIsWaiting;
}

// The waiting key is about to be `handed` to a reader, or else is dropped.
void takeKey(bool handed) {
  const Lock lock;
  keyIsWaiting = false;
  keyWasHanded |= handed;
}

bool hasTerminal() {
  const Lock lock;
  return loops > 0;
}

// Suspends or resumes `ctrlC: 'signal'`. While any caller has suspended it, the terminal is as its
// other users left it, and the keeper does not write over their changes.
void suspendCtrlC(Thread& thread, bool suspends) {
  const Lock lock;
  if (suspends) {
    suspensions.insert(&thread);
    thread.atLeaving.insert([](Thread& leaving) { suspensions.erase(&leaving); });
  } else {
    suspensions.extract(&thread);
  }
  if (loops == 0) return;
  if (suspends) {
    undo();
  } else {
    keepCtrlCASignal();
  }
}

// Whether the program has put a file, a pipe or a socket where a terminal was. To `hasHungUp`, that
// looks like a terminal that macOS has revoked.
bool wasReopened(int descriptor) {
  struct stat file {};
  return fstat(descriptor, &file) == 0 &&
         (S_ISREG(file.st_mode) || S_ISFIFO(file.st_mode) || S_ISSOCK(file.st_mode));
}

}  // namespace

bool beginCtrlC() {
  if (!nextCheck.isSet()) findTerminal();
  if (terminal < 0) return false;
  ++loops;
  keepCtrlCASignal();
  return true;
}

void endCtrlC() {
  if (--loops > 0) return;
  undo();
  savedMode.reset();
}

void noteCtrlC(const Event& event) {
  // Each loop tells of the same arrival, and of a held one more than once.
  if (!event.described || event.arrivedAt <= lastTypedAt) return;
  Arrival latest = event;
  latest.info.si_pid = event.latestSender;
  if (!platform::wasTyped(latest)) return;
  lastTypedAt = event.arrivedAt;
  if (!savedMode || state.main == nullptr) return;
  keyIsWaiting = true;
  wakeForMaintenance(*state.main);
}

bool isAnswerToKey(const Event& event) {
  return keyWasHanded && event.signo() == SIGINT && event.latestSender == getpid();
}

void letGoOfHungUpTerminal() {
  for (int descriptor : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO}) {
    if (!hasHungUp(descriptor) || wasReopened(descriptor)) continue;
    const int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    if (nothing < 0) continue;
    dup2(nothing, descriptor);
    close(nothing);
  }
}

}  // namespace sig::job

namespace sig {

void addTerminalCalls(Table& table) {
  table.add<job::isKeyWaiting>("isKeyWaiting");
  table.add<job::takeKey>("takeKey");
  table.add<job::hasTerminal>("hasTerminal");
  table.add<job::suspendCtrlC>("suspendCtrlC");
}

}  // namespace sig
