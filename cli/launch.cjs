#!/usr/bin/env node
// Embedded queries and the journal's fsync share libuv's thread pool. With the default of four threads, a few slow
// searches would hold up every 200. The size is fixed at first use, which for an ES module is its own loading.
process.env.UV_THREADPOOL_SIZE ??= '24'
import('./main.js')
