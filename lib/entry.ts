// What `require('sigaction')` runs. It loads the library, unless a copy of another build came first.
import { process } from './base/runtime';
import { warn } from './base/warn';
import { THIS_COPY, WHAT_TO_DO } from './core/coexist/builds';

type Exports = Record<string, unknown>;

// scripts/build-js.mjs supplies these: the names that lib/index.ts exports, and its code.
declare const EXPORTS: string[];
declare function runLibrary(exports: Exports): Exports;

// This key and the shape of its value are the same in every build, since any two may meet here.
const FIRST_COPY = Symbol.for('sigaction.firstCopy');
type Copy = typeof THIS_COPY & { exports: Exports };

// The record is a Map, because jest gives each test file a deep copy of the plain objects on `process`.
if (!(FIRST_COPY in process)) Object.defineProperty(process, FIRST_COPY, { value: new Map() });
const record = Reflect.get(process, FIRST_COPY) as Map<'copy', Copy>;

function isOlder({ version, exports }: Copy): boolean {
  const theirs = version.split('.').map((part) => parseInt(part));
  const lead = THIS_COPY.version.split('.').map((part, at) => parseInt(part) - (theirs[at] ?? 0));
  return (lead.find(Boolean) ?? 0) > 0 || EXPORTS.some((name) => !(name in exports));
}

/** An export that throws when it is called, or when any of its members is. */
function unusable(error: Error): unknown {
  function refuse(): never {
    throw error;
  }
  const member = (_: unknown, key: PropertyKey) =>
    typeof key === 'symbol' || key === 'then' ? undefined : proxy;
  const proxy: unknown = new Proxy(refuse, { get: member });
  return proxy;
}

function load(): Exports {
  const first = record.get('copy');
  if (first !== undefined && first.build !== THIS_COPY.build) {
    if (isOlder(first)) {
      warn(
        `an older copy, at ${first.path}, was loaded first. It is used in place of the one at ` +
          `${THIS_COPY.path}, so newer functions and options are missing. ${WHAT_TO_DO}`,
      );
    }
    return first.exports;
  }
  try {
    const exports = runLibrary({});
    // The latest loading of the first build counts, so that jest can free its earlier test files.
    record.set('copy', { ...THIS_COPY, exports });
    return exports;
  } catch (error) {
    // A library may load the package in a thread where it never uses it.
    if ('corePath' in Object(error)) {
      return Object.fromEntries(EXPORTS.map((name) => [name, unusable(error as Error)]));
    }
    // Some bundles keep a module that has thrown, and hand out its exports at the next `require`.
    const refuse = () => {
      throw error;
    };
    module.exports = new Proxy({}, { get: refuse, ownKeys: refuse });
    throw error;
  }
}

module.exports = load();
