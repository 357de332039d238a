#!/usr/bin/env node
// Embedded queries and the journal's files share libuv's thread pool. With the default of four threads, a few slow
// searches would hold up the journal. The size is fixed at first use, which for an ES module is its own loading.
process.env.UV_THREADPOOL_SIZE ??= '24'
import('./main.js')
