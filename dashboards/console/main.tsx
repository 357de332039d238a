import './styles/base.css'
import './styles/parts.css'
import './styles/charts.css'
import './styles/difference.css'
import './styles/masked.css'
import './styles/transcript.css'
import './styles/reading.css'
import { render, type VNode } from 'preact'
import { useEffect } from 'preact/hooks'
import type { SignInStatus } from '../../query/api/routes/sign-in.ts'
import { post, readSignInStatus, SIGNED_OUT } from './api.ts'
import { useLoader } from './loading.ts'
import { followLinksInPlace } from './location.ts'
import { SignIn } from './pages/sign-in.tsx'
import { Loaded } from './parts/states.tsx'
import { Shell } from './shell.tsx'

/**
 * Signs in with the token in the demo's link. It comes after the `#`, which is never sent to a server, and is removed
 * from the address bar at once.
 */
async function signInByLink(): Promise<void> {
  const token = /^#token=(.+)/.exec(location.hash)?.[1]
  if (!token) return
  history.replaceState(null, '', location.pathname + location.search)
  // A link must not be able to switch a signed-in user to another identity.
  if (!(await readSignInStatus()).login) await post('/auth/token', { token }).catch(() => {})
}

function App(): VNode {
  const status = useLoader<SignInStatus>('', (show) => signInByLink().then(readSignInStatus).then(show))
  const { reload } = status
  useEffect(() => {
    addEventListener(SIGNED_OUT, reload)
    return () => removeEventListener(SIGNED_OUT, reload)
  }, [reload])
  return (
    <Loaded from={status}>
      {({ login, methods }) =>
        login ? <Shell login={login} onSignOut={reload} /> : <SignIn methods={methods} onDone={reload} />
      }
    </Loaded>
  )
}

followLinksInPlace()
render(<App />, document.getElementById('app') as HTMLElement)
