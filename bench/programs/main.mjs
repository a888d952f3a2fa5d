import { AtomicLoop } from 'sigaction';

AtomicLoop.main(() => {});
