// The addon's C++ files, relative to the working directory. binding.gyp runs this to list them.
const { readdirSync } = require('node:fs');
const { join, relative } = require('node:path');

for (const name of readdirSync(__dirname, { recursive: true }).sort()) {
  if (!name.endsWith('.cc') || name.startsWith('loop/processes/warden/')) continue; // a program of its own
  console.log(relative('.', join(__dirname, name)));
}
