import type { VNode } from 'preact'
import type { PlacedHoldReply } from '../../../query/api/routes/holds.ts'
import type { Hold } from '../../../query/governance/holds.ts'
import { api, post, request } from '../api.ts'
import { Ask, ReasonField } from './dialog.tsx'

/** Places a hold on the session if one is given, and otherwise on a user. */
export function PlaceHold({ sessionId, onDone }: { sessionId?: string; onDone(placed: PlacedHoldReply): void }): VNode {
  return (
    <Ask
      label={sessionId ? 'Place a hold' : 'Hold a user'}
      title={sessionId ? 'Hold this session' : "Hold a user's sessions"}
      confirm="Place the hold"
      submit={(field) =>
        post<PlacedHoldReply>(api`holds`, {
          session_id: sessionId,
          user: field('user') || undefined,
          reason: field('reason'),
        }).then(onDone)
      }
    >
      {!sessionId && (
        <label>
          Email address or id
          <input name="user" required />
          <small>It covers future sessions too, and those that may be theirs.</small>
        </label>
      )}
      <ReasonField />
    </Ask>
  )
}

export function ReleaseHold({ hold, onDone }: { hold: Hold; onDone(): void }): VNode {
  return (
    <Ask
      label="Release"
      title="Release this hold?"
      confirm="Release the hold"
      danger
      submit={() => request(api`holds/${hold.id}`, { method: 'DELETE' }).then(onDone)}
    >
      <p>
        The next retention run removes any data that is past its retention period and has no other hold. A memory
        version that was redacted upstream, and that only this hold keeps, is erased at once.
      </p>
    </Ask>
  )
}
