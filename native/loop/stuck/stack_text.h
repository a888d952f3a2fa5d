#pragma once

#include <string>
#include <vector>

#include "napi/engine.h"

namespace sig {

// A stack that has more frames than this is cut short.
constexpr int kFramesShown = 30;

// One line for each frame, as in an `Error`'s stack. No name can break a line or steer a terminal.
std::string formatStack(const std::vector<Frame>& frames);

}  // namespace sig
