#include "loop/stuck/stack_text.h"

#include <string_view>

namespace sig {
namespace {

constexpr size_t kLongestName = 300;  // in bytes, as it is written

std::string printable(std::string_view name) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string text;
  for (size_t at = 0; at < name.size(); ++at) {
    auto byte = static_cast<unsigned char>(name[at]);
    const bool continuesCharacter = (byte & 0xc0) == 0x80;
    if (text.size() >= kLongestName && !continuesCharacter) return text + "...";
    // UTF-8 for the control characters from U+0080 to U+009F.
    const bool isHighControl =
        byte == 0xc2 && at + 1 < name.size() && static_cast<unsigned char>(name[at + 1]) < 0xa0;
    if (isHighControl) byte = static_cast<unsigned char>(name[++at]);
    if (isHighControl || byte < 0x20 || byte == 0x7f) {
      text += {'\\', 'x', kDigits[byte >> 4], kDigits[byte & 0xf]};
    } else {
      text += name[at];
    }
  }
  return text;
}

std::string format(const Frame& frame) {
  std::string place = frame.script.empty() ? "<anonymous>" : printable(frame.script);
  place += ":" + std::to_string(frame.line) + ":" + std::to_string(frame.column);
  return frame.function.empty() ? place : printable(frame.function) + " (" + place + ")";
}

}  // namespace

std::string formatStack(const std::vector<Frame>& frames) {
  std::string text;
  for (size_t index = 0; index < frames.size(); ++index) {
    if (index == kFramesShown) return text + "    ... and more\n";
    text += "    at " + format(frames[index]) + "\n";
  }
  return text;
}

}  // namespace sig
