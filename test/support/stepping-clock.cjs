// Loaded with --require. It sets the system's date off by the milliseconds that a file holds, and follows the file.
const { readFileSync } = require('node:fs')

const realNow = Date.now
let [offset, readAt] = [0, 0]
Date.now = () => {
  const now = realNow()
  if (now - readAt > 20) [offset, readAt] = [Number(readFileSync(process.env.CLOCK_OFFSET_FILE, 'utf8') || offset), now]
  return now + offset
}
