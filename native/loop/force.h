#pragma once

namespace sig {

// `dieBy` for a program that is cut off in mid-step, and so cannot show a cursor that it has
// hidden.
[[noreturn]] void dieByForce(int signo);

}  // namespace sig
