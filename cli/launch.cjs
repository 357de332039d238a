#!/usr/bin/env node
// Embedded queries and the journal's file operations share libuv's thread pool. With the default of four threads, a few
// slow searches would hold up the journal. The pool's size is fixed when it is first used, and loading an ES module
// uses it, so the size is set in this CommonJS file.
process.env.UV_THREADPOOL_SIZE ??= '24'
import('./main.js')
