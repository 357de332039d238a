import { expect, test } from 'vitest'
import { Random } from '../../cli/demo/random.ts'
import { DAY, MINUTE, SECOND } from '../../core/clock.ts'
import { findByAddress } from '../../query/identity/by-address.ts'
import { addSightings, MAX_CANDIDATES, WINDOW } from '../../query/identity/identity-log.ts'
import { useStore } from '../support/store.ts'

const store = useStore('embedded')
const NOON = Date.UTC(2026, 5, 1, 12)
const compare = (a, b) => (a < b ? -1 : Number(a > b))

/** Pairs the probe with every sighting. */
function byPlainScan(sightings, { address, at, surfaces }) {
  const distance = ({ time }) => Math.abs(time - at)
  const fitting = sightings
    .filter(({ time }) => time >= at - WINDOW.before && time <= at + WINDOW.after)
    .filter(
      (one) => one.address === address && (!one.surface || surfaces.length === 0 || surfaces.includes(one.surface)),
    )
    .sort((a, b) => distance(a) - distance(b) || compare(a.identity.email, b.identity.email) || compare(a.id, b.id))
  const people = new Set()
  return fitting
    .filter(({ identity }) => !people.has(identity.email) && people.add(identity.email))
    .slice(0, MAX_CANDIDATES + 1)
}

test('the people nearest in time at an address are those that a plain scan finds', async () => {
  const random = new Random(1)
  const addresses = ['192.0.2.1', '192.0.2.1', '192.0.2.1', '192.0.2.2']
  // Coarse times make ties, and the three spreads put sightings inside a minute, near it and outside the window.
  const someTime = () =>
    NOON +
    Math.round(((random.fraction() - 0.7) * random.pick([2 * MINUTE, 60 * MINUTE, 3 * DAY])) / (5 * SECOND)) *
      5 *
      SECOND
  const sightings = random.several(1500, () => {
    const address = random.pick(addresses)
    const email = `p${random.between(1, address === addresses[0] ? 300 : 4)}@demo.example`
    const identity = { id: null, email, name: null, upn: null, entra: false }
    const keys = {
      address,
      surface: random.pick([null, 'sheet', 'doc']),
      session_id: null,
      bootstrap_id: null,
      request_ids: [],
    }
    return { id: random.hex(32), log: 'own_log', origin: null, time: someTime(), identity, ...keys }
  })
  await addSightings(store.writes, sightings, 'import')
  const probes = random.several(400, () => ({
    address: random.pick([...addresses, '192.0.2.9']),
    at: someTime(),
    surfaces: random.pick([[], ['sheet'], ['doc', 'sheet']]),
  }))
  const ids = (found) => found.map((some) => some.map(({ id }) => id))
  expect(ids(await findByAddress(store.reads, probes, WINDOW))).toEqual(
    ids(probes.map((probe) => byPlainScan(sightings, probe))),
  )
})
