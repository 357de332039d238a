import type { VNode } from 'preact'
import type { Scope } from '../../core/settings/sign-in-config.ts'
import type { SignInStatus } from '../../query/api/routes/sign-in.ts'
import { may, post } from './api.ts'
import { useLocation } from './location.ts'
import { AdminPage } from './pages/admin/page.tsx'
import { CasesPage } from './pages/cases/list.tsx'
import { CasePage } from './pages/cases/page.tsx'
import { ChangesPage } from './pages/changes/list.tsx'
import { ResourcePage } from './pages/changes/resource.tsx'
import { DocumentPage } from './pages/document.tsx'
import { FindingsPage } from './pages/findings.tsx'
import { GovernancePage } from './pages/governance.tsx'
import { OverviewPage } from './pages/overview.tsx'
import { SessionPage } from './pages/session/page.tsx'
import { SessionsPage } from './pages/sessions.tsx'
import { QueuePage } from './pages/supervision/queue.tsx'
import { ReportPage } from './pages/supervision/report.tsx'
import { UserPage } from './pages/user.tsx'
import { ActionButton } from './parts/states.tsx'
import { sentence } from './words.ts'

const SECTIONS: [path: string, name: string, scope: Scope][] = [
  ['', 'Overview', 'sessions:read'],
  ['sessions', 'Sessions', 'sessions:read'],
  ['cases', 'Cases', 'sessions:read'],
  ['changes', 'Changes', 'sessions:read'],
  ['findings', 'Findings', 'sessions:read'],
  ['supervision', 'Supervision', 'sessions:read'],
  ['governance', 'Retention', 'govern'],
  ['admin', 'Administration', 'admin'],
]

function pageAt(url: URL, section: string, id: string): VNode {
  switch (section) {
    case 'sessions':
      return id ? <SessionPage key={id} id={id} url={url} /> : <SessionsPage url={url} />
    case 'cases':
      return id ? <CasePage key={id} id={id} url={url} /> : <CasesPage />
    case 'changes':
      return id ? <ResourcePage key={id} id={id} /> : <ChangesPage url={url} />
    case 'users':
      return <UserPage user={id} url={url} />
    case 'document':
      return <DocumentPage address={url.searchParams.get('url') ?? ''} />
    case 'findings':
      return <FindingsPage url={url} />
    case 'supervision':
      return id ? <ReportPage url={url} /> : <QueuePage />
    case 'governance':
      return <GovernancePage />
    case 'admin':
      return <AdminPage tab={id} />
    default:
      return <OverviewPage url={url} />
  }
}

export function Shell({ login, onSignOut }: { login: NonNullable<SignInStatus['login']>; onSignOut(): void }): VNode {
  const url = useLocation()
  const [, section = '', id = ''] = url.pathname.split('/').map(decodeURIComponent)
  return (
    <div class="shell">
      <button type="button" class="skip" onClick={() => document.querySelector('main')?.focus()}>
        Skip to the page
      </button>
      <header class="top">
        <a class="brand" href="/">
          <img src="/assets/icon.svg" alt="" width="24" height="24" />
          Agent audit
        </a>
        <nav class="sections" aria-label="Main">
          {SECTIONS.filter(([, , scope]) => may(scope)).map(([path, name]) => (
            <a key={path} href={`/${path}`} aria-current={path === section ? 'page' : undefined}>
              {name}
            </a>
          ))}
        </nav>
        <span class="small muted clip">{[login.name, ...login.roles.map(sentence)].join(' · ')}</span>
        <ActionButton work={() => post('/auth/sign-out').then(onSignOut)}>Sign out</ActionButton>
      </header>
      <main tabIndex={-1}>{pageAt(url, section, id)}</main>
    </div>
  )
}
