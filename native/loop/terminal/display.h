#pragma once

namespace sig {

// Shows the cursor and turns line wrap on, for a program that is cut off in mid-step and so cannot
// undo what a spinner or a progress bar has done. It never blocks.
void resetDisplay();

}  // namespace sig
