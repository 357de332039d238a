import { nanosPastMillisecond } from '../../../core/sources/managed-agents/record.ts'
import { asName, asTime } from '../../../core/sources/values.ts'

// Real replies lack fields that the SDK's types require, and have others. So nothing here is taken on trust.

/** An object as the service sent it. */
export type Upstream = Record<string, unknown>

export function at(value: unknown, ...path: string[]): unknown {
  return path.reduce((so, key) => (typeof so === 'object' && so !== null ? (so as Upstream)[key] : undefined), value)
}

export function textAt(value: unknown, ...path: string[]): string | null {
  const found = at(value, ...path)
  return typeof found === 'string' && found !== '' ? found : null
}

/** A text that is short enough to be metadata. */
export function nameAt(value: unknown, ...path: string[]): string | null {
  return asName(textAt(value, ...path))
}

export function numberAt(value: unknown, ...path: string[]): number | null {
  const found = at(value, ...path)
  return typeof found === 'number' ? found : null
}

export function listAt(value: unknown, ...path: string[]): unknown[] {
  const found = at(value, ...path)
  return Array.isArray(found) ? found : []
}

/** Microseconds since the epoch, which a number holds exactly. Zero for no time. */
export function microsOf(time: string | null): number {
  const milliseconds = asTime(time)
  return milliseconds && time ? milliseconds * 1000 + Math.floor(nanosPastMillisecond(time) / 1000) : 0
}

/** An advisor's model is a plain string. */
export function modelOf(agent: unknown): string | null {
  return nameAt(agent, 'model', 'id') ?? nameAt(agent, 'model')
}

export const asSnapshot = (object: Upstream): string => JSON.stringify(object, null, 2)
