// What Debian's libstdc++, and a Node that was built for glibc, need beyond musl. With it they run
// on musl's own loader, threads and signals. It has nothing that the package's binary uses.
#include <fcntl.h>
#include <locale.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/random.h>
#include <time.h>

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the names are glibc's
char __libc_single_threaded = 0;
void* __libc_stack_end;
unsigned __cpu_model[4];

int fcntl64(int descriptor, int command, ...) {
  va_list rest;
  va_start(rest, command);
  const long argument = va_arg(rest, long);
  va_end(rest);
  return fcntl(descriptor, command, argument);
}

int __register_atfork(void (*before)(void), void (*parent)(void), void (*child)(void), void* dso) {
  (void)dso;
  return pthread_atfork(before, parent, child);
}

size_t __strftime_l(char* text, size_t size, const char* format, const struct tm* time,
                    locale_t locale) {
  return strftime_l(text, size, format, time, locale);
}

uint32_t arc4random(void) {
  uint32_t value = 0;
  if (getrandom(&value, sizeof value, 0) != sizeof value) abort();
  return value;
}

// A thread's destructors are not run, which only leaks.
int __cxa_thread_atexit_impl(void) { return 0; }

int __cpu_indicator_init(void) { return 0; }
const char* gnu_get_libc_version(void) { return ""; }

// These report that they have nothing to give.
int backtrace(void) { return 0; }
char** backtrace_symbols(void) { return NULL; }
int _dl_find_object(void) { return -1; }
int getcontext(void) { return -1; }
int setcontext(void) { return -1; }
void makecontext(void) { abort(); }
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
