import './styles/base.css'
import './styles/parts.css'
import './styles/charts.css'
import './styles/transcript.css'
import { render, type VNode } from 'preact'
import { useEffect } from 'preact/hooks'
import type { SignInStatus } from '../../query/api/routes/sign-in.ts'
import { post, readStanding, SIGNED_OUT } from './api.ts'
import { useLoader } from './loading.ts'
import { followLinksInPlace } from './location.ts'
import { SignIn } from './pages/sign-in.tsx'
import { Loaded } from './parts/states.tsx'
import { Shell } from './shell.tsx'

/** The demo's link carries its token after the `#`, which no server sees. It leaves the address at once. */
async function signInByLink(): Promise<void> {
  const token = /^#token=(.+)/.exec(location.hash)?.[1]
  if (!token) return
  history.replaceState(null, '', location.pathname + location.search)
  // Somebody who is signed in must not be made somebody else by a link.
  if (!(await readStanding()).login) await post('/auth/token', { token }).catch(() => {})
}

function App(): VNode {
  const standing = useLoader<SignInStatus>('', (show) => signInByLink().then(readStanding).then(show))
  const { reload } = standing
  useEffect(() => {
    addEventListener(SIGNED_OUT, reload)
    return () => removeEventListener(SIGNED_OUT, reload)
  }, [reload])
  return (
    <Loaded from={standing}>
      {({ login, methods }) =>
        login ? <Shell login={login} onSignOut={reload} /> : <SignIn methods={methods} onDone={reload} />
      }
    </Loaded>
  )
}

followLinksInPlace()
render(<App />, document.getElementById('app') as HTMLElement)
