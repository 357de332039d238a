import { hash } from 'node:crypto'

// The keys of all other records are hex, so no sender can make a record that shares a key with a connector's.
export const CONNECTOR_KEY_PREFIX = 'cn'
const CONNECTOR_KEY = new RegExp(`^${CONNECTOR_KEY_PREFIX}[0-9a-f]{30}$`)

/** The key, and so the event id, of what a connector read. `id` is unique within the service that it reads. */
export function connectorKey(id: string): string {
  return CONNECTOR_KEY_PREFIX + hash('sha256', id).slice(0, 30)
}

/**
 * A record without a turn is filed under its own key, and a session adopts any such record whose key it names as a turn.
 * So a sender's turn id of this shape is changed, or it could draw a connector's record into the sender's session.
 */
export function sendersTurnId(turnId: string | null): string | null {
  return turnId !== null && CONNECTOR_KEY.test(turnId) ? `${turnId}-sent` : turnId
}
