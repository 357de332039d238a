import { rfc3339 } from '../../core/clock.ts'
import { appName } from '../../core/model/app-names.ts'
import type { User } from '../../core/model/user.ts'
import { userLabel } from '../../core/model/user-names.ts'
import type { Assignment, Match } from './case-file.ts'
import type { TokenUse } from './signals.ts'

// The sentences that explain evidence to a reviewer: which log line matched, on what, and how far apart in time.

const LOGS: Record<Match['log'], string> = {
  bootstrap: 'The bootstrap call',
  own_log: 'The log entry',
  entra: 'The Entra sign-in',
  litellm: 'The LiteLLM request',
  nginx: 'The nginx request',
  bedrock: 'The Bedrock invocation',
  cloudtrail: 'The CloudTrail event',
  vertex: 'The Vertex AI request',
  apim: 'The API Management request',
  w3c: 'The web server request',
}

const moment = (time: number | string): string =>
  `${rfc3339(new Date(time).getTime()).slice(0, 19).replace('T', ' ')} UTC`

function span(milliseconds: number): string {
  const seconds = Math.round(Math.abs(milliseconds) / 1000)
  if (seconds < 120) return `${seconds} s`
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`
}

export function describeToken(
  { user, issued_at, bootstrap_id, stale }: TokenUse,
  revoked: boolean,
  revokedSince: boolean,
): string {
  const sent = `Records came with the token that bootstrap call ${bootstrap_id} issued to ${userLabel(user)} at ${moment(issued_at)}`
  if (revoked) return `${sent}. An administrator had revoked it, so it proves nothing.`
  const age = stale ? ' The token is authentic but past its lifetime.' : ''
  const later = revokedSince ? ' Later records came after it was revoked, so who sent those is not proven.' : ''
  return `${sent}, after Entra vouched for them.${age}${later}`
}

export const PARTLY_SHARED = 'Some records came with the shared token, so who sent those is not proven.'

export function describeAssignment({ user, by, at, reason }: Assignment, stands: boolean): string {
  return `${by} assigned it to ${userLabel(user)} at ${moment(at)}${stands ? '' : ' (since replaced)'}: ${reason}`
}

export function describeClaim(user: User): string {
  return `The records name ${userLabel(user)}. That is the sender's own claim.`
}

export function describeMetadata(user: User): string {
  return `The metadata of the session or its vault names ${userLabel(user)}. Any holder of an API key can write that.`
}

export function describeMatch({ log, origin, time, surface, by, value, lead_ms = 0 }: Match, user: User): string {
  const entry = `${LOGS[log]} of ${userLabel(user)} at ${moment(time)}${origin ? ` (${origin})` : ''}`
  if (by !== 'address') return `${entry} has the same ${by} id, ${value}.`
  const app = surface ? ` in ${appName(surface)},` : ''
  return `${entry} came from the same address, ${value},${app} ${span(lead_ms)} ${lead_ms < 0 ? 'after' : 'before'} the session's first record arrived.`
}

export function describeCrowd(people: number, isCut: boolean): string {
  return `${isCut ? 'More than ' : ''}${people} people used this address around that time, so it does not single out one of them.`
}
