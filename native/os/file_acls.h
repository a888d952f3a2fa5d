// Access control lists, which Node can neither read nor write.
#pragma once

#include <string>

namespace sig {

// What `copyAcl` gives if the list has set the file's mode too. A chmod would now change the list.
constexpr int kModeIsSet = -1;

// Gives the open file the list of the file at `path`, or takes away the one that it has inherited.
// Returns 0, `kModeIsSet` or an errno.
int copyAcl(std::string path, int descriptor);

}  // namespace sig
