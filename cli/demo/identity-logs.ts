import { rfc3339, SECOND } from '../../core/clock.ts'
import { DEFAULT_CLIENT_ID } from '../../core/settings/bootstrap-config.ts'
import type { DemoSession } from './office-session.ts'

/** A gateway's log of the sessions' model calls, with the provider's request ids. */
export function gatewayLog(sessions: DemoSession[]): string {
  const lines = sessions.flatMap(({ pane: { person }, turns }) =>
    turns
      .flat()
      .filter(({ name, attributes }) => name === 'agent.stream' && attributes.request_id)
      .map(({ end, attributes }) => ({ time: rfc3339(end), email: person.email, request_id: attributes.request_id })),
  )
  return lines.map((line) => `${JSON.stringify(line)}\n`).join('')
}

/** An Entra sign-in log, as the portal exports it, with one sign-in for the opening of each task pane. */
export function signInLog(sessions: Pick<DemoSession, 'id' | 'pane'>[]): string {
  const rows = sessions.map(({ id, pane: { person, start } }) => [
    ...[rfc3339(start - 40 * SECOND), id, person.id, person.name, person.email],
    ...[DEFAULT_CLIENT_ID, person.address, 'Success'],
  ])
  return ['Date (UTC),Request ID,User ID,User,Username,Application ID ,IP address,Status', ...rows].join('\r\n')
}
