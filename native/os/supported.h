// The addon and the warden take "not macOS" to mean Linux, and "not Linux" to mean macOS. On any
// other system that would compile, and be wrong.
#pragma once

#if !defined(__linux__) && !defined(__APPLE__)
#error "sigaction supports only Linux and macOS"
#endif
