// Reads an example's command line, and ends the program if it is wrong.
import { parseArgs } from 'node:util';

export function fail(message, status = 1) {
  console.error(message);
  process.exit(status);
}

/**
 * `flags` and `operands` give each name its default. A flag whose default is a number takes a whole
 * number, and an operand whose default is undefined must be given. Returns the values by name.
 */
export function readCommandLine({ program, about, flags = {}, operands = {} }) {
  const usage = [
    `Usage: node examples/${program}`,
    ...Object.entries(flags).map(([name, value]) => `[--${name} ${value}]`),
    ...Object.entries(operands).map(([name, value]) => (value ? `[${name}]` : `<${name}>`)),
  ].join(' ');
  try {
    const options = Object.fromEntries(
      Object.keys(flags).map((name) => [name, { type: 'string' }]),
    );
    const { values, positionals } = parseArgs({
      options: { ...options, help: { type: 'boolean', short: 'h' } },
      allowPositionals: true,
    });
    if (!values.help)
      return { ...readFlags(flags, values), ...readOperands(operands, positionals) };
  } catch (error) {
    fail(`${error.message}\n${usage}`, 2);
  }
  console.log(`${usage}\n\n${about}`);
  process.exit(0);
}

function readFlags(defaults, given) {
  const values = { ...defaults };
  for (const [name, text] of Object.entries(given)) {
    if (text === '') throw new Error(`--${name} must not be empty.`);
    const isNumber = typeof defaults[name] === 'number';
    if (isNumber && !/^\d{1,9}$/.test(text))
      throw new Error(`--${name} must be a whole number of up to 9 digits, not "${text}".`);
    values[name] = isNumber ? Number(text) : text;
  }
  return values;
}

function readOperands(defaults, given) {
  const names = Object.keys(defaults);
  if (given.length > names.length) throw new Error(`Unexpected argument "${given[names.length]}".`);
  const values = {};
  for (const [index, name] of names.entries()) {
    values[name] = given[index] ?? defaults[name];
    if (!values[name]) throw new Error(`<${name}> is missing.`);
  }
  return values;
}
