// What a child process is given: the package's exports, and these helpers. The package is loaded
// only when the child first names one of its exports.
const fs = require('node:fs');
const { join } = require('node:path');

const { barrier } = require('./barrier.cjs');
const { eventually } = require('./eventually.cjs');

const folder = process.env.TEST_FOLDER;
const outbox = fs.openSync(join(folder, 'out'), 'w');
const inbox = fs.openSync(join(folder, 'in'), 'r');
const quickInbox = fs.openSync(join(folder, 'in'), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);

const nap = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);

function toJson(_key, value) {
  if (value instanceof Set) return [...value];
  return value === undefined ? null : value;
}

function tryToHear() {
  try {
    return fs.readSync(quickInbox, Buffer.alloc(1)) === 1;
  } catch (error) {
    if (error.code === 'EAGAIN') return false;
    throw error;
  }
}

const helpers = {
  fs,
  require,
  folder,
  modesIn: require('./terminal-mode.cjs').modesIn,
  root: join(__dirname, '..', '..'),

  /** Sends values to the test, at once. Sets arrive as arrays, and undefined as null. */
  say(...values) {
    for (const value of values) fs.writeSync(outbox, `${JSON.stringify(value, toJson)}\n`);
  },

  /** Blocks in read(2) until the test calls `resume()`. */
  hear: () => fs.readSync(inbox, Buffer.alloc(1)),

  /** The same, with the event loop turning. */
  heard: () => eventually(tryToHear, Infinity),

  /** Blocks until the condition holds, and returns its value. The event loop does not turn. */
  until(condition) {
    for (let value; ; nap()) if ((value = condition())) return value;
  },

  eventually,
  barrier,

  /** Lets the event loop go round once in full. */
  async turn() {
    await new Promise(setImmediate);
    await new Promise(setImmediate);
  },

  stayAlive: () => setInterval(() => {}, 1000),

  /** The code of what `action` throws. */
  codeOf(action) {
    try {
      action();
      return 'no error';
    } catch (error) {
      return error.code ?? error.message;
    }
  },

  /** Runs a function like the child's own in a worker thread. */
  worker(body, data) {
    const { Worker } = require('node:worker_threads');
    const source = `require(${JSON.stringify(__filename)})
      .run(${body}, require('node:worker_threads').workerData)`;
    return new Worker(source, { eval: true, workerData: data });
  },

  /** `import()`, from this folder. The test runner rewrites one in a child's own function. */
  load: (name) => import(name),

  post: (value) => void require('node:worker_threads').parentPort.postMessage(value),
  once: (emitter, name) => require('node:events').once(emitter, name),

  /** Makes `on` refuse a view of an emitter, as it would if its fields were really private. */
  refuseEmitterViews() {
    const { prototype } = require('node:events');
    const { on } = prototype;
    prototype.on = function (...args) {
      if (!Object.hasOwn(this, '_events')) throw new TypeError('not an emitter');
      return on.apply(this, args);
    };
  },

  get foreign() {
    return require('../native/build/Release/foreign.node');
  },

  /** What the kernel has for every signal. */
  dispositions() {
    return Array.from({ length: 64 }, (_, index) => helpers.foreign.disposition(index + 1))
      .filter((_, index) => index < 31 || index > 33) // the C library's own
      .join();
  },
};

exports.run = (body, data) => {
  const kit = new Proxy(helpers, {
    get: (_, name) => {
      if (name === 'data') return data;
      return name in helpers ? helpers[name] : require('sigaction')[name];
    },
  });
  return body(kit);
};

exports.runIn = (place, body, data) => {
  if (place === 'the main thread') return exports.run(body, data);
  if (place === 'a worker') require('sigaction');
  return helpers.worker(body, data);
};
