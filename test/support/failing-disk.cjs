// Preloaded into the product, in every thread. While FAULT_FILE names a call and an error code, that call fails on
// files; a failing write first writes half of its bytes, as one that runs out of space does. With the code
// SIGKILL the process dies at that point instead, which leaves a torn write.
const fs = require('node:fs')
const { syncBuiltinESMExports } = require('node:module')

function codeFor(call, descriptor) {
  try {
    const [failing, code] = fs.readFileSync(process.env.FAULT_FILE, 'utf8').split(' ')
    return failing === call && descriptor > 2 ? code : undefined
  } catch {
    return undefined
  }
}

for (const call of ['writeSync', 'fdatasyncSync']) {
  const real = fs[call]
  fs[call] = (descriptor, ...rest) => {
    const code = codeFor(call, descriptor)
    if (!code) return real(descriptor, ...rest)
    if (call === 'writeSync') real(descriptor, rest[0].subarray(0, rest[0].length >> 1))
    if (code === 'SIGKILL') process.kill(process.pid, code)
    throw Object.assign(new Error(code), { code })
  }
}
syncBuiltinESMExports()
