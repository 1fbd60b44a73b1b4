#!/usr/bin/env node
// CommonJS, because this must be set before Node first reads a file asynchronously. Name lookups share
// these threads, and with the usual four, two hanging lookups would hold up every other.
process.env.UV_THREADPOOL_SIZE ??= '32';

import('../dist/cli.js');
