import { OAuth2Server } from 'oauth2-mock-server'
import { afterAll, beforeAll, expect, test } from 'vitest'
import { useConsole } from '../support/console.ts'
import { useService } from '../support/service.ts'
import { ADMIN_TOKEN } from '../support/service-client.ts'
import { officeSession } from '../support/sessions.ts'
import { describeWithTool } from '../support/tools.ts'

describeWithTool('chromium', 'signing in with OpenID Connect', () => {
  const provider = new OAuth2Server()
  const session = officeSession()
  let [claims, challenge] = []
  const service = useService('embedded', async () => {
    await provider.issuer.keys.generate('RS256')
    await provider.start(0, '127.0.0.1')
    provider.issuer.url = `http://127.0.0.1:${provider.address().port}`
    provider.service.on('beforeTokenSigning', ({ payload }) => Object.assign(payload, claims))
    provider.service.on('beforeAuthorizeRedirect', (_redirect, { query }) => {
      challenge = query.code_challenge_method
    })
    const oidc = { issuer: provider.issuer.url, client_id: 'console', client_secret: 'secret' }
    return { config: { sign_in: { oidc, roles: { reviewer: { groups: ['g-review'] } } } } }
  })
  const open = useConsole()
  beforeAll(() => {
    const turn = session.turn()
    return service.send([
      turn.query({ 'user.message': 'SECRET', 'document.url': 'SECRET' }),
      turn.tool({ tool_name: 'search_data', 'tool.input': 'SECRET' }),
    ])
  })
  afterAll(() => provider.stop())

  async function signInWith(given) {
    claims = { oid: 'oid-1', preferred_username: 'staff@demo.example', ...given }
    const page = await open(service, `/sessions/${session.id}`, null)
    await page.getByRole('link', { name: 'Sign in with your organisation' }).click()
    return page
  }

  test('a group makes a reviewer, who returns to the page asked for, and whose reading is recorded by name', async () => {
    const page = await signInWith({ groups: ['G-Review'] })
    await page.locator('.prompt .text', { hasText: 'SECRET' }).waitFor()
    expect(challenge).toBe('S256')
    expect(await page.getByRole('link', { name: 'Administration' }).count()).toBe(0)
    await service.settle()
    expect(await service.events('?type=access')).toContainEqual(
      expect.objectContaining({
        action: 'view_session',
        with_content: true,
        actor: expect.objectContaining({ name: 'staff@demo.example' }),
      }),
    )
    await page.getByRole('button', { name: 'Sign out' }).click()
    await page.getByRole('heading', { name: 'Sign in to Agent audit' }).waitFor()
  })

  test.each(['Auditor', 'Administrator'])('the app role %s shows what happened and no content', async (role) => {
    const page = await signInWith({ roles: [role] })
    await page.getByRole('button', { name: 'search_data' }).click()
    await page.getByRole('button', { name: 'Raw' }).first().click()
    await page.locator('.raw').waitFor()
    expect(await page.getByText('Withheld: you may not read content.').count()).toBe(2)
    expect(await page.content()).not.toContain('SECRET')
    await page.goto(`${service.queryUrl}/sessions`)
    await page.getByRole('link', { name: `Session ${session.id}` }).waitFor()
    expect(await page.getByRole('searchbox').count()).toBe(0)
  })

  test.each([
    [{}, 'has no role here'],
    [{ _claim_names: { groups: 'src1' } }, 'too many groups'],
    [{ roles: ['Auditor'], aud: 'another-app' }, 'did not go through'],
    [{ roles: ['Auditor'], nonce: 'replayed' }, 'did not go through'],
  ])('%j is turned away', async (given, message) => {
    expect(await (await signInWith(given)).getByRole('alert').textContent()).toContain(message)
  })

  test('the admin token no longer signs in', async () => {
    expect((await service.request('/auth/token', { json: { token: ADMIN_TOKEN } })).status).toBe(403)
  })
})
