import fc from 'fast-check'
import { expect, test } from 'vitest'
import { settingsFor } from '../../collector/bootstrap/rules.ts'
import { readClaims } from '../../core/entra/claims.ts'
import { bootstrapConfig } from '../../core/settings/bootstrap-config.ts'

const replyTo = (rules, claims) =>
  settingsFor(bootstrapConfig.parse({ rules }).rules, claims && readClaims({ oid: 'oid-1', ...claims }), 'excel', 0)
const OVERFLOWED = { hasgroups: true }
const on = (effect, labels, action = 'addin.access') => ({
  effect,
  action,
  resource: { type: 'open_file', identifiers: labels.map((equals) => ({ type: 'mip_label_guid', equals })) },
})
const forGroup = (group, set) => ({ when: { groups: [group] }, set })

/** Decides as the add-in's documentation says: a deny wins, and an allow denies whatever no allow matches. */
function permits({ access_policies = [] }, action, label) {
  const matches = ({ resource }) => !resource || resource.identifiers.some(({ equals }) => equals === label)
  const having = (effect) => access_policies.filter((one) => one.effect === effect && one.action === action)
  return !having('deny').some(matches) && (having('allow').length === 0 || having('allow').some(matches))
}

test('statements add up, also from JSON text, and a misspelt one is refused', () => {
  const [first, second] = [{ effect: 'deny', action: 'skills.authoring' }, on('deny', ['secret'])]
  const rules = [{ set: { access_policies: [first] } }, forGroup('g', { access_policies: JSON.stringify([second]) })]
  expect(replyTo(rules, { groups: ['g'] }).access_policies).toEqual([first, second])
  expect(replyTo(rules, {}).access_policies).toEqual([first])
  expect(() => replyTo([{ set: { access_policies: [{ ...first, effect: 'Deny' }] } }], {})).toThrow()
})

test('unknown groups permit exactly what every real membership permits', () => {
  const [groups, labels, actions] = [
    ['g1', 'g2', 'g3'],
    ['a', 'b', 'c'],
    ['addin.access', 'file.upload'],
  ]
  const memberships = Array.from({ length: 8 }, (_, bits) => groups.filter((_group, at) => bits & (1 << at)))
  const statement = fc
    .tuple(
      fc.constantFrom('allow', 'allow', 'deny'),
      fc.subarray(labels, { minLength: 1 }),
      fc.constantFrom(...actions),
    )
    .map((parts) => on(...parts))
  const rule = fc.record({
    when: fc.constantFrom({}, ...groups.map((group) => ({ groups: [group] }))),
    set: fc.record({ access_policies: fc.option(fc.array(statement, { maxLength: 2 })) }),
  })
  fc.assert(
    fc.property(fc.array(rule, { maxLength: 6 }), (rules) => {
      const real = memberships.map((held) => replyTo(rules, { groups: held }))
      const unknown = replyTo(rules, OVERFLOWED)
      // Rules of one group apply together, and are judged one by one, which can only be stricter.
      const named = rules.flatMap(({ when }) => when.groups ?? [])
      const isExact = new Set(named).size === named.length
      return actions.every((action) =>
        labels.every((label) => {
          const byAll = real.every((reply) => permits(reply, action, label))
          return permits(unknown, action, label) ? byAll : !(isExact && byAll)
        }),
      )
    }),
    { numRuns: 400 },
  )
})

test.each([OVERFLOWED, null])("the caller %j gets a group's other restrictions, and cannot lose a limit", (claims) => {
  const rules = [
    { set: { gateway_token: 'secret', available_models: ['a', 'b'], disabled_features: ['thumbs'] } },
    forGroup('g', { gateway_token: null, available_models: ['b', 'c'], disabled_features: null, allow_1p: false }),
    forGroup('h', { azure_api_key: 'secret', allow_1p: true }),
  ]
  expect(replyTo(rules, claims)).toEqual({ available_models: ['b'], disabled_features: ['thumbs'], allow_1p: false })
})

test('the email claim restricts, and only the oid or UPN grants', () => {
  const limits = { disabled_features: ['web_search'], access_policies: [on('allow', ['public'])] }
  const set = { gateway_token: 'secret', ...limits }
  const rules = [{ when: { users: ['ceo@demo.example', 'oid-ceo'] }, set }]
  expect(replyTo(rules, { email: 'ceo@demo.example', upn: 'guest@demo.example' })).toEqual(limits)
  expect(replyTo(rules, { email: 'ceo@demo.example' })).toEqual(limits)
  expect(replyTo(rules, { upn: 'CEO@demo.example' })).toEqual(set)
  expect(replyTo(rules, { oid: 'oid-ceo' })).toEqual(set)
})
