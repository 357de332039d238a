import type { VNode } from 'preact'
import type { Attribution } from '../../../../core/model/attribution.ts'
import { userLabel } from '../../../../core/model/user-names.ts'
import { api, may, post } from '../../api.ts'
import { userLink } from '../../location.ts'
import { Ask, ReasonField } from '../../parts/dialog.tsx'
import { Badge, Who } from '../../parts/labels.tsx'
import { LEVEL_WORDS } from '../../words.ts'

export function Identity({
  sessionId,
  attribution,
  onChange,
}: {
  sessionId: string
  attribution: Attribution
  onChange(): void
}): VNode {
  const { level, user, candidates, evidence } = attribution
  return (
    <section class="card identity" aria-label="Whose session this is">
      <div class="row">
        <Who attribution={attribution} />
        <span class="muted grow">
          {user?.name && `${user.name}. `}
          {LEVEL_WORDS[level][2]}
        </span>
        {may('review') && level !== 'verified' && (
          <Ask
            label="Assign user"
            title="Assign this session"
            confirm="Assign"
            submit={(field) =>
              post(api`sessions/${sessionId}/assignments`, { user: field('user'), reason: field('reason') }).then(
                onChange,
              )
            }
          >
            <label>
              Email address or id
              <input name="user" required list="candidates" />
            </label>
            <datalist id="candidates">
              {candidates.map(({ user }) => (
                <option key={userLabel(user)} value={user.email ?? user.id ?? ''} />
              ))}
            </datalist>
            <ReasonField />
          </Ask>
        )}
      </div>
      {candidates.length > 0 && (
        <p class="row small">
          <span class="muted">Candidates</span>
          {candidates.map(({ user }) => (
            <a key={userLabel(user)} class="badge plain" href={userLink(user)}>
              {userLabel(user)}
            </a>
          ))}
        </p>
      )}
      {evidence.length > 0 && (
        <ul class="evidence" aria-label="Evidence">
          {evidence.map(({ description, disagrees }) => (
            <li key={description}>
              {disagrees && <Badge tone="bad">Disagrees</Badge>} {description}
            </li>
          ))}
        </ul>
      )}
    </section>
  )
}
