#pragma once

namespace sig {

// `dieBy` for a program that is cut off in mid-step, and so cannot undo what a spinner or a
// progress bar has done to the display.
[[noreturn]] void dieByForce(int signo);

}  // namespace sig
