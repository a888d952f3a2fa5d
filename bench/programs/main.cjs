require('sigaction').AtomicLoop.main(() => {});
