import type { VNode } from 'preact'
import type { Hold } from '../../../../query/governance/holds.ts'
import { api, post } from '../../api.ts'
import { useList } from '../../loading.ts'
import { resourceLink } from '../../location.ts'
import { Ask, ReasonField } from '../../parts/dialog.tsx'
import { ReleaseHold } from '../../parts/holds.tsx'
import { Badge } from '../../parts/labels.tsx'
import { Loaded } from '../../parts/states.tsx'

/** `holds` names what the resource contains, such as `memories`. */
export function ResourceCustody({ id, holds, onErased }: { id: string; holds?: string; onErased(): void }): VNode {
  const placed = useList<Hold>(api`holds`, { resource_id: id })
  const reach = holds ? `this resource and all its ${holds}` : 'this resource'
  return (
    <section class="card stack">
      <h2>Hold or erase</h2>
      <Loaded from={placed}>
        {(all) => (
          <>
            {all.map((hold) => (
              <div key={hold.id} class="row small">
                <span class="grow">
                  <Badge tone="warn">On hold</Badge> {hold.reason}
                  {hold.resource_id && hold.resource_id !== id && (
                    <p>
                      Placed on <a href={resourceLink(hold.resource_id)}>{hold.resource_id}</a>
                    </p>
                  )}
                </span>
                <ReleaseHold hold={hold} onDone={placed.reload} />
              </div>
            ))}
            <div class="row">
              <Ask
                label="Place a hold"
                title="Hold this history"
                confirm="Place the hold"
                submit={(field) => post(api`holds`, { resource_id: id, reason: field('reason') }).then(placed.reload)}
              >
                <p>The hold keeps every change to {reach}, future ones too.</p>
                <ReasonField />
              </Ask>
              {all.length === 0 && (
                <Ask
                  label="Erase content"
                  title="Erase content"
                  confirm="Erase for good"
                  danger
                  submit={(field) => post(api`redactions`, { resource_id: id, reason: field('reason') }).then(onErased)}
                >
                  <p>
                    The paths and texts of {reach} are erased here, and cannot be brought back. The record of who
                    changed what, and when, is kept. A session's tool calls may hold the same text, and are left.
                  </p>
                  <ReasonField />
                </Ask>
              )}
            </div>
          </>
        )}
      </Loaded>
    </section>
  )
}
