import { readFileSync, writeFileSync } from 'node:fs'
import { open } from 'node:fs/promises'
import { join } from 'node:path'
import { unzipSync } from 'fflate'
import { beforeAll, expect, test } from 'vitest'
import { startTenant } from '../../../cli/demo/tenant.ts'
import { readSettings } from '../../../core/settings/environment.ts'
import { RENDERING } from '../../../query/evidence/bundle-format.ts'
import { sha256 } from '../../../query/evidence/merkle.ts'
import { publicKeysIn, signerFrom } from '../../../query/evidence/signed-note.ts'
import { readSigner } from '../../../query/evidence/signing-key.ts'
import { verifyBundle } from '../../../query/evidence/verify-bundle.ts'
import { runCommand, startProduct } from '../../support/product.ts'
import { scratchDirectory } from '../../support/scratch.ts'
import { officeSession } from '../../support/sessions.ts'
import { zipWithHash } from '../../support/zip.ts'

const path = join(scratchDirectory(), 'evidence.zip')
let [bundle, files, key, signer, exported] = []

beforeAll(async () => {
  const tenant = await startTenant()
  const product = await startProduct(tenant.environment)
  const { headers } = await product.bootstrap(await tenant.sign({ oid: 'oid-1', email: 'a@demo.example' }))
  const session = officeSession()
  const [first, second] = [session.turn(), session.turn()]
  await product.send([first.tool({ 'session.id': undefined, 'tool.input': '予算😀' })], headers)
  await product.send(
    [first.query({ 'user.message': 'Pay 100' }), second.query({ 'user.message': 'Private' }, { at: 9 })],
    headers,
  )
  await product.get('/api/v1/redactions', { json: { session_id: session.id, turn_id: second.id, reason: 'Asked.' } })
  key = /--key (\S+)/.exec((await product.run('bundle', session.id, '-o', path)).stdout)[1]
  exported = await (await product.request(`/api/v1/sessions/${session.id}?format=html`)).text()
  signer = readSigner(readSettings(product.env))
  await Promise.all([product.kill(), tenant.close()])
  bundle = readFileSync(path)
  files = Object.fromEntries(
    Object.entries(unzipSync(bundle)).map(([name, bytes]) => [name, Buffer.from(bytes).toString()]),
  )
})

async function check(bytes, keys) {
  writeFileSync(`${path}.checked`, bytes)
  const file = await open(`${path}.checked`)
  return verifyBundle(file, keys).finally(() => file.close())
}

const faultsIn = async (bytes) => (await check(bytes, publicKeysIn(key))).faults.map(({ description }) => description)

/** As somebody who holds the key could make it. */
function signedAgain(name, from, to, rendering = RENDERING) {
  const changed = files[name].replace(from, to)
  const manifest = files['manifest.txt']
    .split('\n\n')[0]
    .replace(/rendering \d+/, `rendering ${rendering}`)
    .replace(sha256(files[name]).toString('hex'), sha256(changed).toString('hex'))
  return zipWithHash({ ...files, [name]: changed, 'manifest.txt': signer.sign(key.split('+')[0], `${manifest}\n`) })
}

test('it holds the transcript and the evidence, and verifies with the public key alone', async () => {
  expect(files['transcript.html']).toBe(exported)
  const types = files['entries.jsonl']
    .trim()
    .split('\n')
    .map((line) => JSON.parse(JSON.parse(line).event).type)
  expect(types).toEqual(['bootstrap', 'tool_call', 'prompt', 'prompt', 'redaction'])
  expect(JSON.stringify(files)).not.toContain('Private')
  expect(await runCommand(['verify', path, '--key', key])).toMatchObject({
    code: 0,
    stdout: 'Intact: 5 entries checked.\n',
  })
  expect((await check(bundle, [signerFrom(Buffer.alloc(32)).publicKey])).faults[0].kind).toBe('bad_signature')
})

test('a flipped byte anywhere is a fault, and the command exits non-zero', async () => {
  const flipped = (at) => Buffer.from(bundle).fill(bundle[at] ^ 1, at, at + 1)
  for (let at = 0; at < bundle.length; at += 37) expect(await faultsIn(flipped(at))).not.toEqual([])
  writeFileSync(path, flipped(bundle.length >> 1))
  expect(await runCommand(['verify', path, '--key', key])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^altered: /),
  })
})

test('a changed file is named', async () => {
  expect(await faultsIn(zipWithHash({ ...files, 'README.txt': '', extra: '' }))).toEqual([
    'README.txt has been altered.',
    'extra has been added.',
  ])
})

test('even signed again, a transcript must match the records, and a record the ledger', async () => {
  expect(await faultsIn(signedAgain('transcript.html', 'Pay 100', 'Pay 900'))).toEqual([
    'transcript.html does not match the records.',
  ])
  expect(await faultsIn(signedAgain('entries.jsonl', 'Pay 100', 'Pay 900'))).toContainEqual(
    expect.stringContaining('not what the ledger holds'),
  )
  expect(await faultsIn(signedAgain('transcript.json', 'oid-1', 'oid-2'))).toContainEqual(
    expect.stringContaining('no record came with their token'),
  )
})

test('even signed again, the user and the review must be those that the events give', async () => {
  expect(await faultsIn(signedAgain('transcript.json', '"review":"unreviewed"', '"review":"cleared"'))).toEqual([
    "The transcript's review is not the one that the events give.",
  ])
  expect(await faultsIn(signedAgain('transcript.json', '"level":"verified"', '"level":"inferred"'))).toEqual([
    "The transcript's user is not the one that the session's last event names.",
  ])
})

test('a bundle that words or styles its transcript differently, or lacks a newer field, is intact', async () => {
  for (const [name, from, to] of [
    ['transcript.html', 'End of the transcript', 'That is all'],
    ['transcript.html', 'Erased.', 'This text was erased on request.'],
    ['transcript.html', '10.5pt', '11pt'],
    ['transcript.json', '"cost_usd":null,', ''],
  ]) {
    expect(files[name]).toContain(from)
    expect(await faultsIn(signedAgain(name, from, to))).toEqual([])
  }
})

test('a changed fact is found, and a changed text or a dropped turn also in the bundle of another release', async () => {
  const mismatch = 'transcript.json does not match the records.'
  expect(await faultsIn(signedAgain('transcript.json', '"surface":"sheet"', '"surface":"doc"'))).toEqual([mismatch])
  expect(await faultsIn(signedAgain('transcript.json', 'Pay 100', 'Pay 100', 0))).toEqual([])
  expect(await faultsIn(signedAgain('transcript.json', 'Pay 100', 'Pay 10', 0))).toContain(mismatch)
  expect(await faultsIn(signedAgain('transcript.json', /,\n.*\n\]/, '\n]', 0))).toEqual([mismatch])
})
