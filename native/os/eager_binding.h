#pragma once

namespace sig::platform {

// The dynamic linker looks a function up at its first call. That must not be in a signal handler,
// nor in the warden, which has given back the linker's memory. This binds all calls to the C and
// C++ libraries now. Linking with `-z now` would bind those to Node too, and as the addon loads,
// which brings a megabyte of Node's symbol table into memory. Anywhere but on glibc for x64 and
// arm64, loading has bound everything.
void bindLibraryCalls();

}  // namespace sig::platform
