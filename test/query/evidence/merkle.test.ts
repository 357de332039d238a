import { describe, expect, test } from 'vitest'
import { jsonLines } from '../../../core/store/database.ts'
import { leafHash, provesInclusion, rootOf } from '../../../query/evidence/merkle.ts'
import {
  checkpointsIn,
  openNote,
  publicKeysIn,
  signCheckpoint,
  signerFrom,
  verifierKey,
} from '../../../query/evidence/signed-note.ts'
import { StoredTree } from '../../../query/evidence/stored-tree.ts'
import { useStore } from '../../support/store.ts'

// The test values published with the Certificate Transparency reference code.
const LEAVES = ['', '00', '10', '2021', '3031', '40414243', '5051525354555657', '606162636465666768696a6b6c6d6e6f']
const ROOTS = [
  'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855',
  '6e340b9cffb37a989ca544e6bb780a2c78901d3fb33738768511a30617afa01d',
  'fac54203e7cc696cf0dfcb42c92a1d9dbaf70ad9e621f4bd8d98662f00e3c125',
  'aeb6bcfe274b70a14fb067a5e5578264db0fa9b51af5e0ba159158f329e06e77',
  'd37ee418976dd95753c1c73862b9398fa2a2cf9b4ff0fdfe8b30cd95209614b7',
  '4e3bbb1f7b478dcfe71fb631631519a3bca12c9aefca1612bfce4c13a86264d4',
  '76e67dadbcdf1e10e1b74ddc608abd2f98dfb16fbce75277b5232a127f2087ef',
  'ddb89be403809e325750d3d263cd78929c2942b7942a34b77e122c9594a74c8c',
  '5dc9da79a70659a9ad559cb701ded9a2ab9d823aad2f4960cfe370eff4604328',
]
const PROOF_OF_SIXTH = [
  'bc1a0643b12e4d2d7c77918f44e0f4f79a838b6cf9ec5b5c283e1f4d88599e6b',
  'ca854ea128ed050b41b35ffc1b87b8eb2bde461e9e3b5596ece6b9d5975a0ae0',
  'd37ee418976dd95753c1c73862b9398fa2a2cf9b4ff0fdfe8b30cd95209614b7',
]
const bytes = (hex) => Buffer.from(hex, 'hex')

test("the tree agrees with RFC 6962's published values", () => {
  const leaves = LEAVES.map((leaf) => leafHash(bytes(leaf)))
  expect(ROOTS.map((_, size) => rootOf(leaves.slice(0, size)).toString('hex'))).toEqual(ROOTS)
  const proves = (index) => provesInclusion(leaves[5], index, 8, PROOF_OF_SIXTH.map(bytes), bytes(ROOTS[8]))
  expect([proves(5), proves(4)]).toEqual([true, false])
})

test("the signed-note specification's own example verifies", () => {
  const keys = publicKeysIn('example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k')
  const signature = 'Uw2QOkn8srV1yJGh2VYRlL1Tnagv1YEq6TfXppzi2ONncAlTgK7Ztg1ERYNZXsYjOBH3mFXmRKuwHjG1Yu72IneyaQM='
  const note = `This is an example message.\n\n— example.com/foo ${signature}\n`
  expect([note, note.replace('This', 'That')].map((text) => openNote(text, keys).signature)).toEqual([
    'valid',
    'invalid',
  ])
  expect(verifierKey('example.com/foo', keys[0])).toContain('+530d903a+')
})

test('a checkpoint is found as a note, in JSON and in CEF', () => {
  const checkpoint = signCheckpoint(signerFrom(Buffer.alloc(32, 1)), 'agent-audit/a', 8, bytes(ROOTS[8]))
  const { note } = checkpoint
  for (const text of [note, JSON.stringify({ note }), `msg=${note.replaceAll('=', '\\=').replaceAll('\n', '\\n')}`]) {
    expect(checkpointsIn(text)).toEqual([checkpoint])
  }
})

describe('the stored tree', () => {
  const store = useStore('embedded')
  test('gives the same roots as the plain one, and proofs that hold across its levels and beside an altered block', async () => {
    const events = Array.from({ length: 66_000 }, (_, index) => ({
      sequence: index + 1,
      event: `e${index}`,
      record_hash_hex: '',
    }))
    await store.writes.insert({ table: 'ledger', columns: Object.keys(events[0]) }, jsonLines(events))
    const leaves = events.map(({ event }) => leafHash(event, '\n'))
    for (const size of [1, 2, 255, 256, 257, 1000, 65_536, 66_000]) {
      const tree = new StoredTree(store.writes, size)
      await tree.grow()
      const root = rootOf(leaves.slice(0, size))
      expect(await tree.hashOf(0, size)).toEqual(root)
      for (const [index, proof] of await tree.proofs([0, size >> 1, size - 1])) {
        expect(provesInclusion(leaves[index], index, size, proof, root)).toBe(true)
      }
    }

    await store.writes.command("ALTER TABLE ledger UPDATE event = 'altered' WHERE sequence = 300")
    const tree = new StoredTree(store.writes, leaves.length)
    await expect(tree.proofs([511])).rejects.toThrow('altered entry')
    const proof = (await tree.proofs([512])).get(512)
    expect(provesInclusion(leaves[512], 512, leaves.length, proof, rootOf(leaves))).toBe(true)
  })
})
