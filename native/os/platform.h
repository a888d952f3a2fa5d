// What differs between Linux and macOS, or between C libraries. processes.h has the part that looks
// at other processes.
#pragma once

#include <sys/types.h>

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "handler/arrival.h"
#include "handler/signal_set.h"
#include "os/enums.h"
#include "os/supported.h"

namespace sig::platform {

struct NamedSignal {
  const char* name;
  int signo;
};

// The standard signals. A number's canonical name comes before its aliases.
std::vector<NamedSignal> signalNames();

// The canonical name, for a message.
std::string nameOf(int signo);

// The real-time signals. macOS has none.
SignalSet realtimeSignals();

// Every signal but KILL, STOP, the faults, and those that the C library keeps for itself.
SignalSet catchableSignals();

SignalSet fromSigset(const sigset_t& set);

// The fields of siginfo that are defined for this arrival.
struct Origin {
  Cause cause = Cause::Unknown;
  std::optional<double> pid, uid, value, status;
};

Origin originOf(const Arrival& arrival);

// Whether a SIGINT comes from Ctrl-C at the terminal, as far as the system can tell.
bool wasTyped(const Arrival& arrival);

// Whether two functions are in the same executable or library.
bool inSameImage(const void* first, const void* second);

bool onMainThread();

// Opens a non-blocking, close-on-exec pipe. Returns 0 or an errno.
int openPipe(std::array<int, 2>& ends);

// sigqueue(3). Returns 0 or an errno.
int queueSignal(pid_t pid, int signo, int value);

// Whether sigaction(2) reports SA_RESETHAND in the previous action.
#ifdef __APPLE__
constexpr bool kReportsResetHand = false;
#else
constexpr bool kReportsResetHand = true;
#endif

// write(2) from a thread that masks every signal. The write raises no SIGPIPE in any other thread.
ssize_t writeQuietly(int descriptor, const char* data, size_t size);

// Calls `function` with a readable context, for a handler that is run outside of a signal.
void withBlankContext(void (*function)(void* context, const void* argument), const void* argument);

// Has `function` called at exit with the status, or with -1 if the C library does not tell it.
void callAtExit(void (*function)(int status));

// From now on, a death by a signal writes no core file.
void forbidCoreDump();

// Every thread but the main one, with its kernel mask. Empty without Linux's /proc.
struct OtherThread {
  pid_t id;
  SignalSet masked;
};

std::vector<OtherThread> otherThreads();

// Sends a signal with a pointer to one thread of this process. False if that failed.
bool signalThread(pid_t thread, int signo, void* pointer);

}  // namespace sig::platform
