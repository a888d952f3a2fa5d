// The package's own lines on stderr.
#include <unistd.h>

#include "delivery/lock.h"
#include "napi/bind.h"
#include "os/notice.h"

namespace sig {
namespace {

bool stderrIsTerminal() { return isatty(STDERR_FILENO) == 1; }

// Writes a notice, and waits only briefly for a stderr that is full, so it suits the last words of
// a process.
void writeNotice(std::string text) {
  {
    const Lock lock;
    if (prepareNotices() == 0) postNotice(std::move(text));
  }
  flushNotices();
}

}  // namespace

void addStderrCalls(Table& table) {
  table.add<stderrIsTerminal>("stderrIsTerminal");
  table.add<writeNotice>("writeNotice");
  table.add<flushNotices>("flushNotices");
}

}  // namespace sig
