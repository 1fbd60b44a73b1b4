#!/usr/bin/env node
// Loading the rest takes half a second, in which a signal to reload would end the process.
let wasHungUp = false;
const noteHangUp = () => (wasHungUp = true);
process.on('SIGHUP', noteHangUp);

// CommonJS, because this must be set before Node first reads a file asynchronously. Name lookups share
// these threads, and with the usual four, two hanging lookups would hold up every other.
process.env.UV_THREADPOOL_SIZE ??= '32';
// On a machine with plenty of memory, V8 lets a heap grow to four times what is in use before it collects.
const v8 = process.getBuiltinModule('node:v8');
v8.setFlagsFromString('--heap-growing-percent=30');
// The unit's limit is for this thread, which has it by now. It would override those that we give the others.
v8.setFlagsFromString('--max-semi-space-size=0');

import('../dist/cli.js').then(({ main }) =>
  main(() => {
    process.off('SIGHUP', noteHangUp);
    return wasHungUp;
  }),
);
