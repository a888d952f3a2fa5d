#pragma once

namespace sig {

// Starts a thread of our own, for work that must go on while JavaScript is stuck. It takes no
// signals, and calls `step` again and again for as long as the process lasts. Returns 0 or an
// errno.
int startHelperThread(void (*step)());

}  // namespace sig
