// Sending signals. These go to the system directly: Node's process.kill runs its at-exit hooks when
// it expects the signal to be fatal. Each returns 0 or an errno.
#pragma once

namespace sig {

int raiseSignal(int signo);
int killProcess(int pid, int signo);
int queueSignal(int pid, int signo, int value);

}  // namespace sig
