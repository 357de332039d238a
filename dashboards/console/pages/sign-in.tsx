import type { VNode } from 'preact'
import type { SignInStatus } from '../../../query/api/routes/sign-in.ts'
import { post, withQuery } from '../api.ts'
import { useAction } from '../loading.ts'
import { fieldsOf } from '../parts/dialog.tsx'
import { Fault } from '../parts/states.tsx'

const REFUSALS: Record<string, string> = {
  failed: 'The sign-in did not go through. Try again.',
  unreachable: 'The sign-in provider cannot be reached.',
  throttled: 'Too many attempts. Wait half a minute.',
  no_role: 'Your account has no role here. Ask an administrator for one.',
  groups_overflowed: 'Your account is in too many groups for Entra to list them. Ask an administrator for an app role.',
}

export function SignIn({ methods, onDone }: { methods: SignInStatus['methods']; onDone(): void }): VNode {
  const { busy, error, run } = useAction()
  const refusal = new URLSearchParams(location.search).get('sign_in')
  const next = refusal ? '/' : location.pathname + location.search + location.hash
  function onSubmit(event: SubmitEvent): void {
    event.preventDefault()
    const token = fieldsOf(event.currentTarget as HTMLFormElement)('token')
    run(() => post('/auth/token', { token }).then(onDone))
  }
  return (
    <main class="sign-in">
      <div class="card stack">
        <img src="/assets/icon.svg" alt="" width="40" height="40" />
        <h1>Sign in to Agent audit</h1>
        <p class="muted">All that you view here is recorded.</p>
        <Fault message={error ?? (refusal && Object.hasOwn(REFUSALS, refusal) ? REFUSALS[refusal] : undefined)} />
        {methods.includes('oidc') && (
          <a class="button primary" href={withQuery('/auth/oidc', { next })}>
            Sign in with your organisation
          </a>
        )}
        {methods.includes('token') && (
          <form class="stack" onSubmit={onSubmit}>
            <label>
              Token
              <input name="token" type="password" required autocomplete="off" />
              <small>
                The admin token is in <code>secrets/admin-token</code> in the data directory. An API key works too.
              </small>
            </label>
            <button type="submit" class={methods.includes('oidc') ? undefined : 'primary'} aria-busy={busy}>
              Sign in
            </button>
          </form>
        )}
      </div>
    </main>
  )
}
